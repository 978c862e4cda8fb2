"""Running compiled work on threads, with a progress bar and a prompt answer to Ctrl-C.

A job is a generator. It does a few milliseconds of work at a time, and yields how much that was.
"""

import threading
from collections.abc import Iterable, Iterator, Sized
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import chain

from .. import checks
from ..cores import usable_threads
from .progress import progress_bar

MAX_THREADS = 1024  # more workers than this are not started; the results are the same
POLL_SECONDS = 0.1  # between looks at the progress bar and at Ctrl-C

_thread = threading.local()


def count_workers(workers: int | None) -> int:
    """The number of threads to use.

    By default there is one for each core that this process may run on, and at most ``NUMBA_NUM_THREADS``.
    """
    if workers is not None:
        return min(checks.whole("workers", workers, 1), MAX_THREADS)
    return usable_threads()


@contextmanager
def thread_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """A pool whose work ends at its next `checkpoint` once the block is left."""
    stop = threading.Event()  # each thread keeps it as `_thread.stop`
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_thread, "stop", stop))
    try:
        yield pool
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def checkpoint() -> None:
    """Give up here if this thread's `thread_pool` has been left."""
    if hasattr(_thread, "stop") and _thread.stop.is_set():
        raise CancelledError


def run_jobs(jobs: Iterable[Iterator[float]], workers: int, total: float, progress: bool | None) -> None:
    """Run every job to its end. ``total`` is the sum of all they will yield, in arrivals.

    A job is taken from ``jobs`` only when a thread is free, so many jobs need no more memory than a few.
    """
    threads = min(workers, len(jobs)) if isinstance(jobs, Sized) else workers
    waiting = iter(jobs)
    lock = threading.Lock()

    def take() -> Iterator[float] | None:
        with lock:
            return next(waiting, None)

    with progress_bar(total, progress, " arrivals") as bar:
        if threads <= 1:
            for amount in chain.from_iterable(waiting):
                checkpoint()
                bar.update(min(amount, total - bar.n))  # chance may bring more than were expected
            return
        done = [0.0] * threads
        first = next(waiting)
        done[0] = next(first, 0)  # any compiling happens on this thread, where Ctrl-C reaches it
        waiting = chain([first], waiting)

        def drain(thread: int) -> None:
            for amount in chain.from_iterable(iter(take, None)):
                checkpoint()
                done[thread] += amount

        with thread_pool(threads) as pool:
            pending = {pool.submit(drain, thread) for thread in range(threads)}
            while pending:
                finished, pending = wait(pending, timeout=POLL_SECONDS, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                checkpoint()
                bar.update(min(sum(done), total) - bar.n)
