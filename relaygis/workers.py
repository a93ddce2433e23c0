"""The local process pool behind --workers."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Callable, TypeVar

from .core.rules import Method

Result = TypeVar("Result")

MOST_RESTARTS = 5


class Workers(Executor):
    """A process pool that outlives the loss of a worker, and leaves Ctrl-C to its parent."""

    def __init__(self, count: int):
        self._count, self._restarts = count, 0
        self._pool = self._start()

    def submit(self, task: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        with _interrupts_held():  # this may start a worker, which inherits the hold
            try:
                return self._pool.submit(task, *args, **kwargs)
            except BrokenExecutor:
                if self._restarts == MOST_RESTARTS:
                    raise
                self._pool, self._restarts = self._start(), self._restarts + 1
                return self._pool.submit(task, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)

    def _start(self) -> ProcessPoolExecutor:
        # A fork would copy the locks of the solver's threads without the threads.
        return ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _prepare)


@contextmanager
def with_workers(method: Method, count: int) -> Iterator[Method]:
    if count == 1:
        yield method
        return
    workers = Workers(count)
    try:
        yield replace(method, executor=workers)
    finally:
        workers.shutdown(wait=False, cancel_futures=True)


def _prepare() -> None:
    """In a worker. A terminal sends Ctrl-C to every process of the command."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
