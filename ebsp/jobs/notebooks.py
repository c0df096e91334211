"""Execute a notebook with papermill. Each gets its own process, as papermill is not safe across threads."""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ebsp.jobs.pool import PROGRESS_FILE_VARIABLE

_VARIABLES = {
    "JUPYTER_PREFER_ENV_PATH": "1",  # `python3` is this environment's kernel, even if the user has another
    "PYTHONUTF8": "1",
    "PYTHONIOENCODING": "utf-8",  # which would otherwise overrule the line above
}
_POLL_S = 0.5
_KERNEL_STARTS = 3
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


class NotebookError(RuntimeError):
    """A notebook failed. Its partly executed copy shows where."""


def execute(
    source: Path,
    target: Path,
    parameters: Mapping[str, Any],
    cwd: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> None:
    """Write the executed notebook to `target`. Parameters are JSON values or paths.

    `progress` is called twice a second with the state of the notebook's jobs. If it raises, the run ends.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="ebsp-", ignore_cleanup_errors=True) as folder:
        request, status, log = (Path(folder, name) for name in ("request.json", "status.txt", "log.txt"))
        arguments = {"input_path": _template(source), "output_path": _template(target), "cwd": cwd}
        request.write_text(
            json.dumps(arguments | {"parameters": dict(parameters)}, default=_absolute), encoding="utf-8"
        )
        status.touch()
        variables = _VARIABLES | {PROGRESS_FILE_VARIABLE: str(status)}
        # With -P, no file in the working folder hides a library.
        command = [sys.executable, "-P", "-m", __name__, str(request)]
        with (
            log.open("wb") as output,
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=os.environ | variables
            ) as process,
        ):
            while _still_runs(process):
                if progress:
                    progress(status.read_text(encoding="utf-8"))
        if process.returncode:
            failure = request.with_name("failure.txt")
            text = (failure if failure.exists() else log).read_text(encoding="utf-8", errors="replace")
            cause = _COLOUR_CODE.sub("", text).strip()[-2000:] or f"exit code {process.returncode}"
            raise NotebookError(f"{source.name} failed: {cause}")


def _absolute(path: Path) -> str:
    return str(Path(path).absolute())


def _template(path: Path) -> str:
    """Papermill fills the parameters into its paths, so a brace must be doubled."""
    return _absolute(path).replace("{", "{{").replace("}", "}}")


def _still_runs(process: "subprocess.Popen[bytes]") -> bool:
    try:
        process.wait(_POLL_S)
    except subprocess.TimeoutExpired:
        return True
    return False


def _serve(request: Path) -> int:
    # jsonschema would spend seconds on this library's grammar of web addresses, which no notebook needs.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    import papermill

    threading.Thread(target=_exit_with_parent, daemon=True).start()
    arguments = json.loads(request.read_text(encoding="utf-8"))
    for _ in range(_KERNEL_STARTS):
        try:
            papermill.execute_notebook(
                **arguments, kernel_name="python3", progress_bar=False, request_save_on_cell_execute=False
            )
        except papermill.PapermillExecutionError as error:
            cause = f"{error.ename}: {error.evalue}"
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            # Kernels that start together can pick the same port.
            if "Kernel died before replying" in cause or "Kernel didn't respond" in cause:
                continue
        else:
            return 0
        break
    request.with_name("failure.txt").write_text(cause, encoding="utf-8")
    return 1


def _exit_with_parent() -> None:
    """The parent never writes to our input, which ends when it does. The kernel then follows us."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(_serve(Path(sys.argv[1])))
