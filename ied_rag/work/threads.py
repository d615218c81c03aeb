"""Lets the stages of one recording run on different cores."""

from collections.abc import Generator, Iterable
from typing import TypeVar

Item = TypeVar("Item")
#: For libraries that would start a thread on every core, which only contend with ours.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_AHEAD = 3


def ahead(items: Iterable[Item]) -> Generator[Item, None, None]:
    """The same items, which a thread makes a few in advance. None may be None. An error keeps its place."""
    from concurrent.futures import ThreadPoolExecutor

    source, thread = iter(items), ThreadPoolExecutor(1)
    try:
        coming = [thread.submit(next, source, None) for _ in range(_AHEAD)]
        while (item := coming.pop(0).result()) is not None:
            coming.append(thread.submit(next, source, None))
            yield item
    finally:
        thread.shutdown(cancel_futures=True)
