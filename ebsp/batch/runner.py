"""Execute the solve notebook for every point of a grid, and resume where an earlier run stopped."""

import logging
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from ebsp.batch.cluster import open_cluster
from ebsp.batch.folder import RUNS_FILE, BatchFolder
from ebsp.batch.grid import read_grid
from ebsp.batch.notebook_job import JobOutput, NotebookJob, code_version, run_job
from ebsp.batch.point import PARAMETERS
from ebsp.core.errors import InputError
from ebsp.core.result import Result
from ebsp.files.csv_files import write_csv
from ebsp.jobs.pool import open_pool

log = logging.getLogger(__name__)

_RESULT_COLUMNS = (
    "status",
    "buses",
    "lower_bound",
    "seconds",
    "deadhead_km",
    "charged_kwh",
    "objective_value",
    "objective_bound",
    "objective_seconds",
    "reason",
)
COLUMNS = (*PARAMETERS, *_RESULT_COLUMNS, "stand_in", "job")


def run_batch(
    grid: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    data: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Run the jobs of `grid` that `out` does not yet hold, and return the table of `runs.csv`.

    A job that fails has the status `failed`, and is tried again by the next call.
    """
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    if workers and scheduler is not None:
        log.warning("the scheduler's workers decide how many jobs run at once, so `workers` has no effect")
    code = code_version()
    jobs = [
        NotebookJob(instance, **point.solve_options, point=point, code=code)
        for point, instance in read_grid(Path(grid), data=data).items()
    ]
    folder = BatchFolder(Path(out))
    rows = {job: _row(folder, job, folder.result(job)) for job in jobs}
    pending = [job for job in jobs if rows[job]["status"] == "pending"]
    log.info("%d jobs: %d already done, %d to run", len(jobs), len(jobs) - len(pending), len(pending))
    _write_runs(folder, rows)
    if pending:
        executor = open_pool(workers, threads=True) if scheduler is None else open_cluster(scheduler)
        bar = tqdm(total=len(jobs), initial=len(jobs) - len(pending), unit="job", disable=None)
        with executor as pool, bar:
            for done, (job, output) in enumerate(_outputs(pool, pending), start=1):
                rows[job] = _keep(folder, job, output)
                with suppress(PermissionError):  # Windows locks a file that a spreadsheet has open
                    _write_runs(folder, rows)
                bar.update()
                if bar.disable:
                    log.info("%d/%d %s: %s", done, len(pending), job.point.name, rows[job]["status"])
    _write_runs(folder, rows)
    counts = dict.fromkeys(("plugs", "buses", "lower_bound"), "Int64")
    return pd.DataFrame(list(rows.values()), columns=list(COLUMNS)).astype(counts)


def _outputs(pool: Executor, jobs: Sequence[NotebookJob]) -> Iterator[tuple[NotebookJob, JobOutput]]:
    futures = {pool.submit(run_job, job): job for job in jobs}
    for future in as_completed(futures):
        if future.cancelled():
            continue
        job = futures.pop(future)
        try:
            output = future.result()
        except Exception as error:  # such as a job that kills every worker it meets
            output = JobOutput(failure=f"{type(error).__name__}: {error}")
        yield job, output
    if futures:
        raise InputError(f"the scheduler was lost with {len(futures)} jobs to go; run this again to resume")


def _keep(folder: BatchFolder, job: NotebookJob, output: JobOutput) -> dict[str, Any]:
    folder.keep(job, output)
    result = None if output.failure else folder.result(job)
    return _row(folder, job, result, output.failure or "its result could not be read back")


def _row(folder: BatchFolder, job: NotebookJob, result: Result | None, failure: str = "") -> dict[str, Any]:
    if result:
        answer = {name: getattr(result, name) for name in _RESULT_COLUMNS}
        answer["job"] = folder.place(job, failed=False)
    elif failure:
        answer = {"status": "failed", "reason": failure, "job": folder.place(job, failed=True)}
    else:
        answer = {"status": "pending"}
    return job.parameters | answer | {"stand_in": job.point.is_stand_in}


def _write_runs(folder: BatchFolder, rows: dict[NotebookJob, dict[str, Any]]) -> None:
    write_csv(folder.path / RUNS_FILE, COLUMNS, (map(row.get, COLUMNS) for row in rows.values()))
