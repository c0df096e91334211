"""Rerun the paper: execute its notebooks, and write the tables, figures and report."""

import sys
from argparse import ArgumentParser, Namespace

from ebsp.cli.exit_codes import DONE, FAILED


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--data",
        metavar="DIR",
        help="the Žilina files, or `stand-in` (default: EBSP_DATA, else the fetched copy, else that)",
    )
    add("--out", metavar="DIR", default="reports", help="where the report goes (default: reports)")
    add(
        "--full",
        action="store_true",
        help="give the MILP all 36 runs and several seeds, and run the long studies",
    )
    add("--resume", action="store_true", help="reuse the solves that an earlier run finished")
    add("--assumptions", metavar="FILE", help="a YAML file with your changes to assumptions.yaml")
    add("--milp-time-limit", metavar="S", type=float, help="for each unaided MILP (default: 60)")
    add(
        "--study-time",
        metavar="FACTOR",
        type=float,
        default=1,
        help="give the studies this many times as long",
    )
    add("--processed", metavar="DIR", help="where instance folders and solves go (default: data/processed)")


def run(arguments: Namespace) -> int:
    from ebsp.jobs.notebooks import NotebookError
    from ebsp.paper.reproduction import reproduce

    names = ("data", "out", "full", "resume", "assumptions", "milp_time_limit", "processed", "study_time")
    try:
        page = reproduce(**{name: getattr(arguments, name) for name in names})
    except NotebookError as error:
        print(f"error: {error}", file=sys.stderr)
        return FAILED
    print(f"Report: {page}")
    return DONE
