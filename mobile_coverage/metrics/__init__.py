"""From poses to the ledger, and from the ledger to figures."""
