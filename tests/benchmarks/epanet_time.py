"""The command, with EPANET's CPU seconds added as a line to a file, for `city.py`: epanet_time.py FILE ARGUMENT..."""

import os
import sys
import time
from pathlib import Path

from pipeshed.cli import main


def timed(call, seconds):
    def timed_call(*arguments):
        started = time.thread_time()
        try:
            return call(*arguments)
        finally:
            seconds.append(time.thread_time() - started)

    return timed_call


def note(path, seconds):
    with path.open("a") as file:
        print(sum(seconds), file=file)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `main` does, before NumPy is imported
    from pipeshed.hydraulics.engine import Engine

    spent = []
    Engine.call = timed(Engine.call, spent)
    path = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        note(path, spent)
