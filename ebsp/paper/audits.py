"""Second opinions on `auto`'s results: the paper's equations on each schedule, and `verify` on each bound."""

from collections.abc import Iterable

from ebsp.audit.verifier import verify_result
from ebsp.milp.substitution import check_equations
from ebsp.paper.experiment import Experiment
from ebsp.paper.run_plan import SolvedRun

RunKey = tuple[str, str, str]


def certified_bounds(experiment: Experiment, solved: Iterable[SolvedRun]) -> dict[RunKey, int]:
    """The bound that each run's proof gives, by data set, scenario and charging model.

    A run with no schedule is left out. A broken equation or a refused proof is a bug, and raises.
    """
    audits = experiment.workers.run(_audit, [each for each in solved if each.result.schedule], "auditing")
    return {(run.dataset, run.scenario, run.job.charging): bound for (run, _), bound in audits}


def _audit(solved: SolvedRun) -> int:
    (dataset, scenario, job), result = solved
    assert result.schedule
    if violations := check_equations(job.instance, result.schedule, job.charging):
        raise RuntimeError(
            f"the checked schedule of {dataset} {scenario} {job.charging} breaks the paper's {violations[0]}"
        )
    verdict = verify_result(job.instance, result)
    if not verdict.ok:
        raise RuntimeError(f"the proof of {dataset} {scenario} {job.charging} is refused:\n{verdict}")
    return verdict.lower_bound
