"""A fresh interpreter that runs jobs one after another. If a job crashes it, only that job is lost."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

from pipeshed.base.bundled import PACKAGE
from pipeshed.workflow.batch.jobs import Ending, Job

_START = "import sys; sys.path.insert(0, sys.argv[1]); from pipeshed.workflow.batch.worker import serve; serve()"
_THREAD_LIMITS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Worker:
    """The batch's handle on the process, which starts with the first job and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, job: Job) -> Ending:
        if not self._process or self._process.poll() is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(PACKAGE.parent)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_THREAD_LIMITS | dict(os.environ),
            )
        process = self._process
        assert process.stdin
        assert process.stdout
        try:
            _send(job, process.stdin)
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            message = (
                f"Its process ended without a result (status {process.returncode}), perhaps for lack of memory. "
                "Try fewer --jobs, or pipeshed run on it alone."
            )
            return Ending(job, "failed", message=message, exit_status=1)

    def stop(self) -> None:
        """End the process, at once if it is at work."""
        process, self._process = self._process, None
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.close()
            process.wait()


def run_alone(job: Job) -> Ending:
    worker = Worker()
    try:
        return worker.run(job)
    finally:
        worker.stop()


def _send(message: object, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def serve() -> None:
    """The process's side. It ends when its input closes, so it never outlives a batch that is killed."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Windows cannot load a library while standard input is being read
    os.dup2(2, 1)  # what a library prints is no reply
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    from pipeshed.workflow.batch.execute import execute

    while True:
        _send(execute(jobs.get()), replies)
