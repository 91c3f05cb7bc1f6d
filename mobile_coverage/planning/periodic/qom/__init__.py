"""Periodic plans of the best quality of monitoring (QoM) with the target shares."""
