"""The command line: a thin shell over the library, with one module for each command."""

import gc
import sys


def main() -> None:
    # A ground task is millions of small objects and no garbage. At the usual threshold, to search
    # them again and again takes more than a tenth of a large run.
    gc.set_threshold(100_000)
    from plrec.cli.application import dispatch
    from plrec.cli.stopping import keep_watch
    from plrec.task import graph_library

    graph_library.without_drawing = True
    keep_watch()
    dispatch(sys.argv[1:])
