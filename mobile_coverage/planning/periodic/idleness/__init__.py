"""Periodic plans of least weighted idleness."""
