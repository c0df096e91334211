"""Run jobs on a dask.distributed scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from ebsp.core.errors import InputError

log = logging.getLogger(__name__)


@contextmanager
def open_cluster(address: str) -> Iterator[Executor]:
    """The scheduler gives a dead worker's jobs to another, and drops all of ours when we leave or die."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError('a scheduler needs dask: in the checkout, run pip install ".[cluster]"') from None
    if not address.strip():
        raise InputError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    try:
        if not client.nthreads():
            log.warning("the scheduler has no workers yet; the jobs wait for them")
        # Without pure=False, dask would hand back what an equal job of another batch once returned.
        yield client.get_executor(pure=False)
    finally:
        # A client that has lost its scheduler logs a long traceback as it closes.
        with silence_logging_cmgr(logging.CRITICAL):
            client.close()
