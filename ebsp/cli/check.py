"""Name every rule that a schedule breaks."""

import argparse
from pathlib import Path

from ebsp.cli.exit_codes import DONE, FAILED
from ebsp.core.options import CHARGING_MODELS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="an instance folder or .xlsx workbook")
    parser.add_argument("schedule", metavar="SCHEDULE.csv", type=Path)
    parser.add_argument(
        "--charging", choices=CHARGING_MODELS, default="continuous", help="default: %(default)s"
    )


def run(arguments: argparse.Namespace) -> int:
    from ebsp.audit.checker import check
    from ebsp.files.instances import read_instance
    from ebsp.files.schedules import read_schedule

    instance, schedule = read_instance(arguments.folder), read_schedule(arguments.schedule)
    violations = check(instance, schedule, arguments.charging)
    if not violations:
        print(f"The schedule keeps every rule of {arguments.charging} charging. Buses: {schedule.buses}")
        return DONE
    print(*violations, sep="\n")
    if all(violation.rule == "pause" for violation in violations):
        print("The schedule keeps every rule of --charging discontinuous.")
    return FAILED
