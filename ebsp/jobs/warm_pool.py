"""Solve many instances on all cores, with processes that stay warm from one call to the next."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Self, TypeVar

from ebsp.core.result import Result
from ebsp.jobs.pool import completed, open_pool
from ebsp.jobs.store import Job, Store
from ebsp.solver import solve

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class WarmPool:
    """The processes start on first use. They end with a `with` block, on an error, or with this process."""

    def __init__(self, count: int | None = None) -> None:
        self._count = count
        self._cleanup = ExitStack()
        self._pool: Executor | None = None
        self._compiled = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool = None
        self._cleanup.close()

    def run(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task], label: str
    ) -> Iterator[tuple[Task, Answer]]:
        """Yield each task with the function's answer as it finishes. `label` names the progress bar."""
        self._pool = self._pool or self._cleanup.enter_context(open_pool(self._count))
        try:
            yield from completed(self._pool, function, tasks, label)
        except BaseException:
            self.__exit__()
            raise

    def solve(self, jobs: Sequence[Job], store: Store | None = None) -> list[Result]:
        """The result of each job, in the jobs' order. Each goes into the store as soon as it is known."""
        distinct = {job.key: job for job in jobs}
        results = {key: result for key, job in distinct.items() if store and (result := store.get(job))}
        pending = [job for key, job in distinct.items() if key not in results]
        milps: list[Job | None] = [job for job in pending if job.engine == "milp"]
        others: list[Job | None] = [job for job in pending if job.engine != "milp"]
        # One worker compiles the kernels, once, while the rest start on the MILPs, which need none.
        warm_up = [None] if others and not self._compiled else []
        for label, stage in (("MILPs" if milps else "compiling", [*warm_up, *milps]), ("solving", others)):
            for job, result in self.run(_solve, stage, label):
                if job is None or result is None:
                    self._compiled = True
                    continue
                results[job.key] = result
                if store and not result.interrupted:
                    store.put(job, result)
        return [results[job.key] for job in jobs]


def _solve(job: Job | None) -> Result | None:
    """With no job, only compile the kernels."""
    if job is not None:
        return solve(job.instance, **job.options, polish=False)
    from ebsp.auto.warm_up import warm_up

    warm_up()
    return None
