"""Run the named benchmarks, or all, and print their rows as Markdown."""

from __future__ import annotations

import argparse
import importlib
import pkgutil

import benchmarks
from benchmarks.harness import UnavailableError
from mobile_coverage.threads import limit_blas_threads

_SUPPORT = ("__main__", "harness", "sites")
_VERDICTS = {True: "yes", False: "**no**", None: ""}


def main() -> None:
    modules = pkgutil.iter_modules(benchmarks.__path__)
    known = [m.name for m in modules if m.name not in _SUPPORT and not m.ispkg]
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown: {', '.join(sorted(unknown))}; there are: {', '.join(known)}")
    limit_blas_threads()
    for name in names:
        print(f"\n## {name}\n\n| Work | Ours | Beside | Target | Met |\n|---|---|---|---|---|")
        try:
            for row in importlib.import_module(f"benchmarks.{name}").run():
                cells = (row.work, row.ours, row.beside, row.target, _VERDICTS[row.met])
                print("| " + " | ".join(cells) + " |", flush=True)
        except UnavailableError as missing:
            print(f"\nSkipped from here on: {missing}")


if __name__ == "__main__":
    main()
