"""Run jobs side by side, and show how many are done."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from ebsp.jobs.machine import default_workers

Task = TypeVar("Task")
Answer = TypeVar("Answer")

PROGRESS_FILE_VARIABLE = "EBSP_PROGRESS_FILE"
"""A notebook has no terminal, so whoever runs it names a file here and reads its progress there."""


def run_jobs(
    function: Callable[[Task], Answer], jobs: Iterable[Task], workers: int | None = None, label: str = ""
) -> Iterator[tuple[Task, Answer]]:
    """Yield each job with its answer as it finishes."""
    with open_pool(workers) as pool:
        yield from completed(pool, function, jobs, label)


@contextmanager
def open_pool(workers: int | None = None, threads: bool = False) -> Iterator[Executor]:
    """Worker processes end with the block, and also if this process is killed.

    Use `threads` for jobs that only wait on a process.
    """
    workers = workers or default_workers()
    lifeline, held_end = multiprocessing.Pipe(duplex=False)
    pool = ThreadPoolExecutor(workers) if threads else _Processes(workers, lifeline)
    with lifeline, held_end:
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def completed(
    pool: Executor, function: Callable[[Task], Answer], jobs: Iterable[Task], label: str = ""
) -> Iterator[tuple[Task, Answer]]:
    """Start the jobs in order, and yield each with its answer as it finishes."""
    futures = {pool.submit(function, job): job for job in jobs}
    with tqdm(total=len(futures), desc=label, unit="job", disable=None if futures else True) as bar:
        _tell_runner(f"{label} 0/{len(futures)}")
        for done, future in enumerate(as_completed(futures), start=1):
            bar.update()
            _tell_runner(f"{label} {done}/{len(futures)}")
            yield futures[future], future.result()


def _tell_runner(progress: str) -> None:
    if path := os.environ.get(PROGRESS_FILE_VARIABLE):
        Path(path).write_text(progress, encoding="utf-8")


class _Processes(ProcessPoolExecutor):
    """It starts a process both when it is made and when it gets a job."""

    def __init__(self, workers: int, lifeline: "Connection[Any, Any]") -> None:
        with _safe_path():
            super().__init__(workers, multiprocessing.get_context("spawn"), _follow_parent, (lifeline,))

    def submit(self, *call: Any, **keywords: Any) -> Future[Any]:
        with _safe_path():
            return super().submit(*call, **keywords)


@contextmanager
def _safe_path() -> Iterator[None]:
    """A new Python looks in the working folder first, where a user's random.py would hide the library's."""
    was_set = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if not was_set:
            os.environ.pop("PYTHONSAFEPATH", None)


def _follow_parent(lifeline: "Connection[Any, Any]") -> None:
    def exit_when_cut() -> None:
        wait([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=exit_when_cut, daemon=True).start()
