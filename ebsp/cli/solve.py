"""Find the fewest buses for an instance, and write its schedule and plan."""

import argparse
import sys
from functools import partial
from pathlib import Path

from ebsp.cli.exit_codes import DONE, NO_SCHEDULE
from ebsp.core import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER", type=Path, help="an instance folder or .xlsx workbook")
    add("--out", metavar="DIR", type=Path, required=True, help="gets result.json, schedule.csv and plan.html")
    add("--charging", choices=options.CHARGING_MODELS, default="continuous", help="default: %(default)s")
    add("--engine", choices=options.ENGINES, default="auto", help="default: %(default)s")
    add(
        "--objective", choices=options.OBJECTIVES, default="fleet", help="what to minimise at the least fleet"
    )
    add(
        "--time-limit",
        metavar="S",
        type=float,
        default=options.DEFAULT_TIME_LIMIT_S,
        help="default: %(default)g",
    )
    add("--seed", metavar="N", type=int, default=0, help="default: %(default)s")
    add("--no-polish", action="store_true", help="skip the short effort on deadhead")


def run(arguments: argparse.Namespace) -> int:
    from ebsp.files.atomic import require_writable_folder
    from ebsp.files.instances import read_instance
    from ebsp.files.results import write_result
    from ebsp.solver import solve

    instance = read_instance(arguments.folder)
    require_writable_folder(arguments.out)
    result = solve(
        instance,
        charging=arguments.charging,
        engine=arguments.engine,
        objective=arguments.objective,
        time_limit=arguments.time_limit,
        seed=arguments.seed,
        polish=not arguments.no_polish,
        progress=partial(print, file=sys.stderr),
    )
    # The plan of an earlier run must not stay beside this result if drawing the new one is cut short.
    (arguments.out / "plan.html").unlink(missing_ok=True)
    write_result(result, arguments.out)
    print(result, flush=True)

    from ebsp.pages.plan import write_plan

    write_plan(instance, result, arguments.out / "plan.html")
    print(f"{'Plan:':<22} {arguments.out / 'plan.html'}")
    return NO_SCHEDULE if result.schedule is None else DONE
