"""``python -m mobile_coverage``."""

from mobile_coverage.cli.main import program

raise SystemExit(program())
