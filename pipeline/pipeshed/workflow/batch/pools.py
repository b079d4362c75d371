"""Sharing jobs among local processes or Dask workers. Both yield each ending as it comes."""

import queue
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from pipeshed.base.errors import InputError
from pipeshed.workflow.batch.jobs import Ending, Job, failure
from pipeshed.workflow.batch.worker import Worker, run_alone

_CONNECT_S = 10
_FIRST_WORKER_S = 120


def run_locally(jobs: Sequence[Job], processes: int) -> Generator[Ending, None, None]:
    workers = [Worker() for _ in range(processes)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in workers:
        idle.put(worker)

    def run(job: Job) -> Ending:
        worker = idle.get()
        try:
            return worker.run(job)
        except OSError as error:
            return failure(job, error)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(processes)
    try:
        for future in as_completed([threads.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()


def run_on_dask(jobs: Sequence[Job], scheduler: str) -> Generator[Ending, None, None]:
    """Each job runs in a child of its worker, so one that crashes takes no worker down with it."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "pipeshed[dask]".') from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: no Dask scheduler answers ({error}). Check the address.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(f"--scheduler {scheduler}: it has no workers. Start some with dask worker.") from None
        futures = {client.submit(run_alone, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                ending = future.result()
            except Exception as error:  # noqa: BLE001 - whatever it is, the other jobs go on
                message = f"Dask could not run it ({error!r}). Check that every worker has this version of pipeshed."
                ending = Ending(futures[future], "failed", message=message, exit_status=1)
            yield ending
