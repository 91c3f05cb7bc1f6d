"""Deciding where to go next, and getting there."""
