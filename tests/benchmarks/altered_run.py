"""The command without one of its means of speed, or with its audit timed, for `city.py`.

altered_run.py ALTERATION ARGUMENT...
"""

import atexit
import gc
import os
import sys
import time
from concurrent.futures import Executor, Future
from pathlib import Path

from pipeshed.cli import main


class OneThread(Executor):
    def __init__(self, _):
        pass

    def submit(self, work, *arguments):
        future = Future()
        future.set_result(work(*arguments))
        return future


def without_background():
    from pipeshed.base import background

    background.ThreadPoolExecutor = OneThread


def without_garbage_settings():
    gc.set_threshold = gc.freeze = lambda *_: None


def without_blas_setting():
    os.environ["OPENBLAS_NUM_THREADS"] = str(os.cpu_count())


def without_bulk_insert():
    from pipeshed.publish.gpkg import bulk

    bulk.LEAST_ROWS = float("inf")


def without_packed_index():
    import pyarrow as pa

    from pipeshed.publish.gpkg import bulk, sql

    bulk.pack_rtree = lambda ids, bounds: {"": pa.table([ids, *bounds.T[[0, 2, 1, 3]]], names=list("abcde"))}
    bulk.replace_rows = lambda execute, table, columns: sql.replace_rows(execute, table.removesuffix("_"), columns)


def timed_audit():
    """Adds the audit's CPU seconds as a line to `audit_s`, beside the project."""
    from pipeshed.hydraulics.audit.auditor import Auditor

    spent = []

    def timed(call):
        def timed_call(*arguments, **options):
            started = time.thread_time()
            found = call(*arguments, **options)
            spent.append(time.thread_time() - started)
            return found

        return timed_call

    def note():
        with Path(sys.argv[2], "audit_s").open("a") as file:
            print(sum(spent), file=file)

    Auditor.__init__, Auditor.audit = timed(Auditor.__init__), timed(Auditor.audit)
    atexit.register(note)


if __name__ == "__main__":
    alter = globals()[sys.argv.pop(1)]
    if alter is not without_garbage_settings:  # as `main` does before any library is imported
        gc.set_threshold(400_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    alter()
    main()
