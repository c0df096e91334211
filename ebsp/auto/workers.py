"""Run the search and the proof side by side, repeatably and within a deadline.

A lane is a generator that improves its own copy of the standing and yields the effort that it has
spent. Effort is counted work, scaled to about a second. The lanes compare notes only after equal
effort, so the answer does not depend on which thread the machine happens to favour.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from ebsp.auto.incumbent import Standing

Work = Iterator[float]
Lane = Callable[[Standing], Work]
Report = Callable[[float | None, float], None]

SHORTEST_ROUND, LONGEST_ROUND = 0.02, 1.0


class _Runner:
    def __init__(self, lane: Lane, standing: Standing) -> None:
        self.standing = replace(standing)
        self.work, self.credit, self.finished = lane(self.standing), 0.0, False

    def advance(self, effort: float, deadline: float) -> None:
        self.credit += effort
        while self.credit > 0 and not (self.finished or self.standing.settled or self.standing.stop[0]):
            if time.monotonic() >= deadline:
                return
            spent = next(self.work, None)
            self.credit -= spent or 0.0
            self.finished = spent is None


def run_lanes(
    standing: Standing, lanes: Sequence[Lane], head_start: float, deadline: float, report: Report | None
) -> bool:
    """Improve the standing until it is settled or time is up. Returns whether Ctrl-C ended it.

    The first lane has `head_start` of effort to itself, which settles most instances.
    """
    runners = [_Runner(lane, standing) for lane in lanes]
    spent, interrupted, shown = 0.0, False, None
    with ThreadPoolExecutor(len(runners)) as threads:
        try:
            while not standing.settled and time.monotonic() < deadline:
                active = [runner for runner in runners if not runner.finished][
                    : 1 if spent < head_start else None
                ]
                if not active:
                    break
                effort = min(LONGEST_ROUND, max(SHORTEST_ROUND, spent / 8))
                rounds = [threads.submit(runner.advance, effort, deadline) for runner in active]
                # Short waits, since on Windows a long one is deaf to Ctrl-C.
                while wait(rounds, timeout=0.05).not_done:
                    standing.stop[0] = time.monotonic() >= deadline
                for finished in rounds:
                    finished.result()
                spent += effort
                _compare_notes(standing, runners)
                news = standing.value if standing.duties else None, standing.bound
                if report and news != shown:
                    report(*news)
                shown = news
        except KeyboardInterrupt:
            interrupted = True
        finally:
            standing.stop[0] = True
    _compare_notes(standing, runners)
    return interrupted


def _compare_notes(standing: Standing, runners: list[_Runner]) -> None:
    for runner in runners:
        standing.learn(runner.standing)
    for runner in runners:
        runner.standing.learn(standing)


def interleave(shares: dict[Work, float]) -> Work:
    """Give each job its share of one lane's effort."""
    spent = dict.fromkeys(shares, 0.0)
    while spent:
        job = min(spent, key=spent.__getitem__)
        if (effort := next(job, None)) is None:
            del spent[job]
        else:
            spent[job] += effort / shares[job]
            yield effort
