"""Using several cores without changing a result.

Threads inside a matrix product may round differently with their number. So products get one each,
and the threads take whole blocks of work, whose results come back in order.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
    # This thread takes a turn too, since every other one keeps the memory that it has freed.
    with ThreadPoolExecutor(threads - 1) as pool:
        for start in range(0, len(blocks), threads):
            own, *rest = blocks[start : start + threads]
            others = [pool.submit(copy_context().run, _alone, work, block) for block in rest]
            yield copy_context().run(_alone, work, own)
            while others:
                yield others.pop(0).result()
