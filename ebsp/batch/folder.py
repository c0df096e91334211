"""What a batch keeps on disk. A job's folder appears whole or not at all, so a kill leaves no half result."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ebsp.batch.notebook_job import EXECUTED_NOTEBOOK, JobOutput, NotebookJob
from ebsp.core.errors import InputError
from ebsp.core.result import Result
from ebsp.files.atomic import write_text
from ebsp.jobs.store import Store

FORMAT_VERSION = 1
RUNS_FILE = "runs.csv"
_MANIFEST, _DONE, _FAILED = "batch.json", "jobs", "failed"


class BatchFolder:
    def __init__(self, path: Path) -> None:
        """Makes the folder if it is new, and refuses one whose files a batch would overwrite."""
        self.path = path
        if (path / _MANIFEST).exists():
            _require_known_format(path / _MANIFEST)
        elif taken := [name for name in (RUNS_FILE, _DONE, _FAILED) if (path / name).exists()]:
            raise InputError(f"{path}: holds a {taken[0]} that no batch wrote; choose another folder")
        else:
            write_text(path / _MANIFEST, _json({}))
        for leftover in (*path.glob(f"{_DONE}/.partial-*"), *path.glob(f"{_FAILED}/.partial-*")):
            shutil.rmtree(leftover, ignore_errors=True)

    def result(self, job: NotebookJob) -> Result | None:
        """The job's stored result, if its files are whole and its schedule passes the checker."""
        try:
            json.loads((self.path / _DONE / job.key / EXECUTED_NOTEBOOK).read_bytes())
        except (OSError, ValueError):
            return None
        return Store(self.path / _DONE).get(job)

    def place(self, job: NotebookJob, failed: bool) -> str:
        return f"{_FAILED if failed else _DONE}/{job.key}"

    def keep(self, job: NotebookJob, output: JobOutput) -> None:
        record = {"parameters": job.parameters, "code_version": job.code, "failure": output.failure}
        target = self.path / self.place(job, failed=bool(output.failure))
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
            whole = Path(scratch, job.key)
            for name, content in {**output.files, "job.json": _json(record).encode()}.items():
                (whole / name).parent.mkdir(parents=True, exist_ok=True)
                (whole / name).write_bytes(content)
            with suppress(FileNotFoundError):
                target.rename(Path(scratch, "replaced"))
            whole.rename(target)
        if not output.failure:
            shutil.rmtree(self.path / self.place(job, failed=True), ignore_errors=True)


def _json(record: Mapping[str, object]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2) + "\n"


def _require_known_format(manifest: Path) -> None:
    try:
        is_newer = json.loads(manifest.read_bytes())["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{manifest}: has no format_version, so no batch wrote it") from None
    if is_newer:
        raise InputError(f"{manifest}: a later release of ebsp wrote this batch; upgrade to continue it")
