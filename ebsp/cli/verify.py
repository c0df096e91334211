"""Check a result's schedule, and certify its lower bound without the solver."""

import argparse
from pathlib import Path

from ebsp.cli.exit_codes import DONE, FAILED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="an instance folder or .xlsx workbook")
    parser.add_argument("result", metavar="RESULT_FOLDER", type=Path, help="what `ebsp solve` wrote")


def run(arguments: argparse.Namespace) -> int:
    from ebsp.files.verification import verify

    verdict = verify(arguments.folder, arguments.result)
    print(verdict)
    return DONE if verdict.ok else FAILED
