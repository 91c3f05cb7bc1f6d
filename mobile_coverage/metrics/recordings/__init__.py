"""Recorded patrols: traces and bags, read into tracks and replayed into the ledger."""
