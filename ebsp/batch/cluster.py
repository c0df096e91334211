"""Run jobs on a dask.distributed scheduler."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any
from uuid import uuid4
from weakref import WeakKeyDictionary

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
        yield _Cluster(client)
    finally:
        # A client that has lost its scheduler logs a long traceback as it closes.
        with silence_logging_cmgr(logging.CRITICAL):
            client.close()


class _Cluster(Executor):
    """Like a local pool, it lets the jobs under way finish when the others are cancelled."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor()
        self._key_of: WeakKeyDictionary[Future[Any], str] = WeakKeyDictionary()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        key = f"ebsp-{uuid4()}"  # with its own key, dask would hand back an equal job of another batch
        future = self._executor.submit(function, *arguments, key=key, **keywords)
        self._key_of[future] = key
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if cancel_futures:
            under_way = {key for stacks in self._client.call_stack().values() for key in stacks}
            # The last first, so that none starts in the place of one that was just cancelled.
            for future, key in reversed(list(self._key_of.items())):
                if key not in under_way:
                    future.cancel()
        if wait:
            self._executor.shutdown()
