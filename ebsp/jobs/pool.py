"""Run jobs side by side, and show how many are done."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

import psutil
from tqdm import tqdm

Task = TypeVar("Task")
Answer = TypeVar("Answer")

PROGRESS_FILE_VARIABLE = "EBSP_PROGRESS_FILE"
"""A notebook has no terminal, so whoever runs it names a file here and reads its progress there."""
_BYTES_PER_WORKER = 3 * 2**30  # what the paper's largest MILP needs


def default_workers() -> int:
    """One for each core that we may use, but few enough for as many MILPs to fit in memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, psutil.virtual_memory().total // _BYTES_PER_WORKER))


def run_jobs(
    function: Callable[[Task], Answer],
    jobs: Iterable[Task],
    workers: int | None = None,
    label: str = "",
    threads: bool = False,
) -> Iterator[tuple[Task, Answer]]:
    """Yield each job with its answer as it finishes. Use `threads` for jobs that only wait on a process."""
    with open_pool(workers, threads) as pool:
        yield from completed(pool, function, jobs, label)


@contextmanager
def open_pool(workers: int | None = None, threads: bool = False) -> Iterator[Executor]:
    """Worker processes end with the block, and also if this process is killed."""
    workers = workers or default_workers()
    lifeline, held_end = multiprocessing.Pipe(duplex=False)
    spawn = multiprocessing.get_context("spawn")
    pool = (
        ThreadPoolExecutor(workers)
        if threads
        else ProcessPoolExecutor(workers, spawn, _follow_parent, (lifeline,))
    )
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


def _follow_parent(lifeline: "Connection[Any, Any]") -> None:
    def exit_when_cut() -> None:
        wait([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=exit_when_cut, daemon=True).start()
