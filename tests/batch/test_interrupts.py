"""SIGINT that reaches the batch and not its notebooks, as from a scheduler or a notebook's stop button."""

import logging
import signal
import sys
import threading
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
PATIENCE_S = 60


@pytest.fixture
def interrupt():
    """Sends the signal from a job, and returns once the batch has said that it waits."""
    waiting = threading.Event()

    def hear(record):
        if "under way" in record.getMessage():
            waiting.set()
        return True

    def interrupt():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert waiting.wait(PATIENCE_S)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    logging.getLogger("ebsp.batch.runner").addFilter(hear)
    yield interrupt
    logging.getLogger("ebsp.batch.runner").removeFilter(hear)
    signal.signal(signal.SIGINT, before)


@pytest.fixture(params=["here", "on a cluster"])
def flags(request):
    if request.param == "here":
        yield []
        return
    distributed = pytest.importorskip("distributed")
    one_thread = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(**one_thread, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        yield ["--scheduler", cluster.scheduler_address]


def as_the_second_job(bench, action):
    bench.during = lambda point, progress: len(bench.executed) == 2 and action(progress)


def test_the_job_under_way_is_kept_and_no_other_starts(bench, interrupt, flags):
    as_the_second_job(bench, lambda _: interrupt())
    code, ran = bench.run("seed: [0, 1, 2, 3]", *flags)
    assert (code, len(ran)) == (130, 2)
    assert bench.runs["status"].tolist() == ["optimal" if seed in ran else "pending" for seed in range(4)]
    bench.during = lambda *_: None
    assert bench.run("seed: [0, 1, 2, 3]") == (0, sorted({0, 1, 2, 3} - set(ran)))


def test_a_job_that_the_interrupt_ended_is_pending_and_not_failed(bench, interrupt):
    bench.failing = {1}
    as_the_second_job(bench, lambda _: interrupt())
    assert bench.run("seed: [0, 1]") == (130, [0, 1])
    assert bench.runs["status"].tolist() == ["optimal", "pending"]


def test_a_second_interrupt_ends_the_job_under_way(bench, interrupt):
    ended = threading.Event()

    def work_on(progress):
        interrupt()
        while bench.runs["status"][0] == "pending":
            progress("")
        interrupt()
        try:
            for _ in range(PATIENCE_S * 100):
                progress("")
                time.sleep(0.01)
        finally:
            ended.set()

    as_the_second_job(bench, work_on)
    assert bench.run("seed: [0, 1]") == (130, [0, 1])
    assert ended.wait(PATIENCE_S / 2)
    assert bench.runs["status"].tolist() == ["optimal", "pending"]
