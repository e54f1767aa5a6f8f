"""The command line: a thin shell over the library, with one module for each command."""

import gc
import os
import sys


def main() -> None:
    # Modules and tasks are many small objects and no garbage; searching them is a tenth of a
    # short run. So this comes before anything is imported.
    gc.set_threshold(100_000, 100, 100)
    from plrec.cli.application import dispatch
    from plrec.cli.stopping import keep_watch

    keep_watch()
    try:
        dispatch(sys.argv[1:])
    except SystemExit as stop:
        if sys.argv[1:2] == ["run"] and isinstance(stop.code, int):
            os._exit(stop.code)  # all is written, and freeing a task takes a tenth of the run
        raise
    finally:
        gc.freeze()
