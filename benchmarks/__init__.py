"""Measurements beside the peers; run them with ``scripts/benchmark``."""
