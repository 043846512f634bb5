"""Using several cores without changing a result.

Threads inside a matrix product may round differently with their number. So products get one each,
and the threads take whole blocks of work, whose results come back in order.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Block = TypeVar("Block")
Result = TypeVar("Result")
# Each thread holds a block in memory.
_MOST_THREADS = 4
_THREADS = ContextVar("threads", default=1)
# Finding the libraries takes as long as a small fit.
_libraries = cache(ThreadpoolController)


@contextmanager
def threads_for_blocks() -> Iterator[None]:
    """As many as the matrix products were allowed, which follows OMP_NUM_THREADS and the like."""
    blas = _libraries().select(user_api="blas")
    allowed = max([_THREADS.get(), *(each["num_threads"] for each in blas.info())])
    token = _THREADS.set(min(allowed, _MOST_THREADS))
    try:
        with blas.limit(limits=1):
            yield
    finally:
        _THREADS.reset(token)


def _alone(work: Callable[[Block], Result], block: Block) -> Result:
    _THREADS.set(1)
    return work(block)


def each_block(work: Callable[[Block], Result], blocks: Iterable[Block]) -> Iterator[Result]:
    if len(blocks := list(blocks)) < 2 or (threads := _THREADS.get()) < 2:
        yield from map(work, blocks)
        return
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Result]] = deque()
        for block in blocks:
            waiting.append(pool.submit(copy_context().run, _alone, work, block))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)
