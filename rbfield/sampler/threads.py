"""Run numbered jobs on threads, and hand their results over in order."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from rbfield._base import checks
from rbfield.sampler.progress import progress_bar

T = TypeVar("T")
Stop = threading.Event | None

_MOST_THREADS = 256


def thread_count(workers: int) -> int:
    """Check `workers`; -1 means every core that this process may use."""
    if checks.integer("workers", workers, -1) == 0:
        raise ValueError("workers must be positive, or -1 for all cores; got 0")
    if workers > 0:
        return min(int(workers), _MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(job: Callable[[int, Stop], T], count: int, threads: int) -> Generator[T, None, None]:
    """Yield ``job(0, stop)``, ``job(1, stop)``, ..., working a bounded way ahead.

    `stop` is set when the caller is interrupted or gives up, or when a job fails.
    """
    if min(threads, count) <= 1:
        for number in range(count):
            yield job(number, None)
        return
    stop = threading.Event()
    pending: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(min(threads, count), "rbfield")
    try:
        for number in range(count):
            pending.append(pool.submit(job, number, stop))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def in_blocks(
    job: Callable[[int, Stop], T], total: int, block: int, threads: int, progress: bool, unit: str
) -> Generator[T, None, None]:
    """Yield the jobs of `total` units, `block` to each, in order and with any progress bar."""
    results = in_order(job, -(-total // block), threads)
    with contextlib.closing(results), progress_bar(progress, total, unit) as advance:
        for number, result in enumerate(results):
            advance(min(block, total - number * block))
            yield result
