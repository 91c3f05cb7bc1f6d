"""Periodic plans: a cycle of visits that a robot repeats."""
