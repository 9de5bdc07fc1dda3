"""Spreads array work over the cores that BLAS is allowed to use.

NumPy's elementwise passes run on one core, so we thread over blocks and keep BLAS itself to one
thread meanwhile. Blocks are combined in order: no number depends on how many threads there are.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MAX_THREADS = 8  # each holds its own buffers, and beyond this memory bandwidth is the limit


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Kept, because starting threads takes as long as many of the steps that they share."""
    return ThreadPoolExecutor(threads, thread_name_prefix="mfdp")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # threads do not survive a fork

_this_thread = threading.local()


def _in_pool(work: Callable[[Item], Outcome], item: Item) -> Outcome:
    _this_thread.in_pool = True  # work that waited for its own pool would wait for ever
    return work(item)


class _BlasLoan:
    """Limits BLAS to one thread, and yields how many it had.

    The limit is process-wide, and only the thread that set it can lift it. So whoever finds none
    sets it and lifts it again, and analyses that overlap with that one share its count.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._lent: int | None = None

    @contextmanager
    def __call__(self) -> Iterator[int]:
        with self._lock:
            threads, limit = self._lent, None
            if threads is None:
                allowed = min((pool["num_threads"] for pool in _blas().info()), default=1)
                threads = self._lent = min(allowed, _MAX_THREADS)
                limit = ExitStack()
                limit.enter_context(_blas().limit(limits=1))
        try:
            yield threads
        finally:
            if limit:
                with self._lock:
                    limit.close()
                    self._lent = None


borrow_blas_threads = _BlasLoan()


def ordered_map(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    progress: Callable[[float], None] | None = None,
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    ordered_reduce(work, items, outcomes.append, progress)
    return outcomes


def ordered_reduce(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    collect: Callable[[Outcome], object],
    progress: Callable[[float], None] | None = None,
) -> None:
    """Run `work` on threads; `collect` and `progress` run in order, on the calling thread."""
    done = 0

    def finish(outcome: Outcome) -> None:
        nonlocal done
        collect(outcome)
        done += 1
        if progress:
            progress(done / len(items))

    with borrow_blas_threads() as threads:
        if threads == 1 or len(items) == 1 or hasattr(_this_thread, "in_pool"):
            for item in items:
                finish(work(item))
            return
        pending: deque[Future[Outcome]] = deque()
        try:
            for item in items:
                pending.append(_pool(threads).submit(_in_pool, work, item))
                if len(pending) > threads + 1:
                    finish(pending.popleft().result())
            while pending:
                finish(pending.popleft().result())
        finally:
            # The caller may go on to delete a file that running blocks have mapped.
            wait([future for future in pending if not future.cancel()])


def spans(total: int, longest: int) -> list[slice]:
    """Cut range(total) into near-equal slices of at most `longest`."""
    count = -(-total // max(longest, 1))
    return [slice(total * i // count, total * (i + 1) // count) for i in range(count)]


def tiles(shape: tuple[int, int], cells: int) -> list[tuple[slice, slice]]:
    """Cut a matrix into tiles of at most `cells` cells, each contiguous in row-major order."""
    rows, columns = shape
    return [(r, c) for r in spans(rows, cells // columns) for c in spans(columns, cells)]
