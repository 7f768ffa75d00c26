"""Work on many samples in chunks: bounded memory, a progress bar, and any executor."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, Self, TypeVar

import numpy as np

from pathmod.errors import OptionError
from pathmod.resampling.screen import watched_stream

Result = TypeVar("Result")

# Larger chunks leave the processor's cache; smaller ones pay NumPy's overhead per call.
MOST_MEMBERS = 1700
CHUNK_BYTES = 200_000_000

_QUIET_SECONDS = 1.0
_TASKS_IN_FLIGHT = 64


def chunk_size(member_bytes: int) -> int:
    """Members per chunk, given the working memory of one."""
    return max(1, min(MOST_MEMBERS, CHUNK_BYTES // member_bytes))


def split(numbers: range, size: int) -> list[range]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


class Progress:
    """A bar that appears once the work has lasted a second, if someone watches, and then goes."""

    def __init__(self, total: int, label: str, enabled: bool = True) -> None:
        self._total, self._label, self._enabled = total, label, enabled
        self._done, self._began = 0, time.monotonic()
        self._bar: Any = None

    def advance(self, count: int) -> None:
        count = min(count, self._total - self._done)
        self._done += count
        if self._bar is not None:
            self._bar.update(count)
        elif self._enabled and time.monotonic() - self._began > _QUIET_SECONDS:
            self._enabled = False
            if self._done < self._total and (stream := watched_stream()) is not None:
                self._bar = self._open(stream)

    def _open(self, stream: Any) -> Any:
        from tqdm import tqdm

        # A terminal stacks bars by moving its cursor. In a notebook each has a line of its own.
        place: dict[str, Any] = {} if stream.isatty() else {"position": 0, "ncols": 80}
        done, total = self._done, self._total
        return tqdm(desc=self._label, initial=done, total=total, leave=False, file=stream, **place)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def keep_freed_memory() -> None:
    """Free one large block that was never touched, which costs microseconds.

    glibc then keeps freed memory up to twice that size (see M_MMAP_THRESHOLD in mallopt(3)).
    Otherwise it hands each chunk's arrays back to the system, and the next chunk spends a
    quarter of its time on page faults.
    """
    np.empty(32_000_000, np.uint8)


def run_chunks(
    task: Callable[[range], Result], chunks: Iterable[range], executor: Executor | None = None
) -> Iterator[Result]:
    """``task`` on each chunk, in order. For processes, the task must pickle."""
    keep_freed_memory()
    if executor is None:
        yield from map(task, chunks)
        return
    if not isinstance(executor, Executor):
        raise OptionError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For Dask, pass client.get_executor()."
        )
    pending: deque[Future[Result]] = deque()
    try:
        for chunk in chunks:
            pending.append(executor.submit(task, chunk))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def map_chunks(
    task: Callable[[range], Result],
    total: int,
    size: int,
    label: str,
    progress: bool = True,
    executor: Executor | None = None,
) -> list[Result]:
    """``task`` on the numbers from 0 to ``total``, ``size`` at a time."""
    chunks, results = split(range(total), size), []
    with Progress(total, label, progress) as bar:
        for chunk, result in zip(chunks, run_chunks(task, chunks, executor), strict=True):
            results.append(result)
            bar.advance(len(chunk))
    return results
