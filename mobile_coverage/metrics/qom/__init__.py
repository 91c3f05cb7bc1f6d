"""Quality of monitoring."""
