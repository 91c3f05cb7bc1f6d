"""Running the command line in the test's own process."""

import json

from mobile_coverage.cli.main import main


def figures_of(capsys, *words):
    """Run a command with ``--json`` and return what it printed."""
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def error_of(capsys, *words):
    """Run a command that must exit 2, and return its message."""
    try:
        code = main(list(map(str, words)))
    except SystemExit as stop:
        code = stop.code
    printed = capsys.readouterr()
    assert (code, printed.out) == (2, "")
    return printed.err
