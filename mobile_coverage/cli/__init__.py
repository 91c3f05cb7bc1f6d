"""The ``mobile-coverage`` command."""
