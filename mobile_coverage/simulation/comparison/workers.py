"""Running jobs on several cores, so that one job's death leaves the others alone."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

Result = TypeVar("Result")
Progress = Callable[[float], None]
Job = Callable[[Progress], Result]

_REPORTS = 50  # of progress, from one job


def available_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def run_jobs(
    jobs: Sequence[Job[Result]], workers: int, progress: Progress
) -> list[Result | ChildProcessError]:
    """Return each job's result, or the error that says how its process ended.

    Each job is forked, which hands it the routes already found and the modules already
    imported. That is safe on Linux only; elsewhere the jobs run in turn, in this process.
    """
    done = [0.0] * len(jobs)

    def report(index: int, fraction: float) -> None:
        done[index] = fraction
        progress(sum(done) / len(jobs))

    if sys.platform != "linux":
        return [job(partial(report, index)) for index, job in enumerate(jobs)]
    results: dict[int, Result | ChildProcessError] = {}
    running: dict[Any, tuple[int, BaseProcess]] = {}
    try:
        while len(results) < len(jobs):
            while len(running) < workers and (index := len(results) + len(running)) < len(jobs):
                pipe, process = _start(jobs[index])
                running[pipe] = (index, process)
            for pipe in wait(list(running)):
                index, process = running[pipe]
                fraction, result = _receive(pipe, process)
                report(index, 1.0 if fraction is None else fraction)
                if fraction is None:
                    results[index] = result
                    _stop(pipe, running.pop(pipe)[1])
    finally:
        for pipe, (_, process) in running.items():
            _stop(pipe, process)
    return [results[index] for index in range(len(jobs))]


def _start(job: Job[Result]) -> tuple[Any, BaseProcess]:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(job, theirs, ours), daemon=True)
    process.start()
    theirs.close()
    return ours, process


def _work(job: Job[Result], pipe: Connection, other_end: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # With no parent left, the next report ends us.
    other_end.close()
    reported = 0.0

    def progress(fraction: float) -> None:
        nonlocal reported
        if fraction - reported >= 1 / _REPORTS:
            reported = fraction
            pipe.send((fraction, None))

    pipe.send((None, job(progress)))


def _receive(pipe: Any, process: BaseProcess) -> tuple[float | None, Any]:
    """Return the fraction done, or None and the result."""
    try:
        fraction, result = pipe.recv()
    except (EOFError, OSError):
        process.join()
        code = process.exitcode or 0
        cause = f"signal {-code}" if code < 0 else f"code {code}"
        hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
        return None, ChildProcessError(f"its process ended with {cause}{hint}")
    return fraction, result


def _stop(pipe: Any, process: BaseProcess) -> None:
    process.kill()
    process.join()
    pipe.close()
