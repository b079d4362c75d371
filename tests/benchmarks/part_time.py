"""The command, with the CPU seconds of one part added as a line to a file, for `city.py`.

part_time.py epanet|audit FILE ARGUMENT...
"""

import os
import sys
import time
from pathlib import Path

from pipeshed.cli import main


def timed(call, seconds):
    def timed_call(*arguments, **options):
        started = time.thread_time()
        try:
            return call(*arguments, **options)
        finally:
            seconds.append(time.thread_time() - started)

    return timed_call


def note(path, seconds):
    with path.open("a") as file:
        print(sum(seconds), file=file)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `main` does, before NumPy is imported
    from pipeshed.hydraulics.audit.auditor import Auditor
    from pipeshed.hydraulics.engine import Engine

    spent = []
    parts = {"epanet": [(Engine, "call")], "audit": [(Auditor, "__init__"), (Auditor, "audit")]}
    for owner, name in parts[sys.argv.pop(1)]:
        setattr(owner, name, timed(getattr(owner, name), spent))
    path = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        note(path, spent)
