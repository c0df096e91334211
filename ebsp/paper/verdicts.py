"""The words in which a claim is judged."""

from typing import NamedTuple

HOLDS, FAILS, CANNOT_TELL, NOT_RUN = "holds", "does not hold", "cannot tell", "not run"
ON_STAND_IN = " on the stand-in"


class Judgement(NamedTuple):
    """A verdict, and the results behind it in a sentence or two."""

    verdict: str
    evidence: str
