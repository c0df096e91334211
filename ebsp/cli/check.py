"""Name every rule that a schedule breaks."""

import argparse
from pathlib import Path

from ebsp.cli.exit_codes import DONE, FAILED
from ebsp.core.options import CHARGING_MODELS, PLUG_IN_RULES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="an instance folder or .xlsx workbook")
    parser.add_argument("schedule", metavar="SCHEDULE.csv", type=Path)
    parser.add_argument(
        "--charging", choices=CHARGING_MODELS, default="continuous", help="default: %(default)s"
    )
    parser.add_argument(
        "--plug-in", choices=PLUG_IN_RULES, help="default: event, or minute where a charger's rules need it"
    )


def run(arguments: argparse.Namespace) -> int:
    from ebsp.audit.checker import check
    from ebsp.files.instances import read_instance
    from ebsp.files.schedules import read_schedule

    instance, schedule = read_instance(arguments.folder), read_schedule(arguments.schedule)
    charging, plug_in = arguments.charging, instance.plug_in_rule(arguments.plug_in)
    violations = check(instance, schedule, charging, plug_in)
    if not violations:
        rule = " under the minute rule" if plug_in == "minute" else ""
        print(f"The schedule keeps every rule of {charging} charging{rule}. Buses: {schedule.buses}")
        return DONE
    print(*violations, sep="\n")
    if all(violation.rule == "pause" for violation in violations):
        print("The schedule keeps every rule of --charging discontinuous.")
    elif (
        arguments.plug_in is None and plug_in == "event" and not check(instance, schedule, charging, "minute")
    ):
        print("The schedule keeps every rule of --plug-in minute.")
    return FAILED
