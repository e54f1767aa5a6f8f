"""The command line: a thin shell over the library, with one module for each command."""

import sys


def main() -> None:
    from plrec.cli.application import dispatch
    from plrec.cli.stopping import keep_watch

    keep_watch()
    dispatch(sys.argv[1:])
