"""Download the Žilina files from their pinned commits, and verify them."""

from argparse import ArgumentParser, Namespace

from ebsp.cli.exit_codes import DONE


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="where to put them (default: where `reproduce` looks)")
    parser.add_argument("--mirror", metavar="URL", help="a web folder with the same files, to use instead")


def run(arguments: Namespace) -> int:
    from ebsp.sources.download import fetch

    fetch(arguments.out, mirror=arguments.mirror)
    return DONE
