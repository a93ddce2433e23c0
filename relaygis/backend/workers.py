"""The local process pool behind --workers."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Callable, TypeVar

from ..core.model.rules import Method

Result = TypeVar("Result")

MOST_LOSSES = 5  # past these, something other than bad luck is killing the workers


class Workers(Executor):
    """The workers are processes that leave Ctrl-C to their parent, and are replaced if they die.

    Each has a pool of its own, fed by one thread. In a shared pool, one death fails every task
    and, before Python 3.12, hangs the program if a task had been cancelled.
    """

    def __init__(self, count: int):
        self._feeders = ThreadPoolExecutor(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}  # by thread
        self._losses = 0

    def submit(self, task: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        if self._losses > MOST_LOSSES:
            raise BrokenExecutor("The worker processes keep dying.")
        return self._feeders.submit(self._run, partial(task, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._feeders.shutdown(wait, cancel_futures=cancel_futures)
        for pool in list(self._pools.values()):
            pool.shutdown(wait)

    def _run(self, task: Callable[[], Result]) -> Result:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = _new_pool()
        try:
            return self._pools[thread].submit(task).result()
        except BrokenExecutor:
            del self._pools[thread]
            self._losses += 1
            raise


@contextmanager
def with_workers(method: Method) -> Iterator[Method]:
    if method.workers == 1:
        yield method
        return
    workers = Workers(method.workers)
    try:
        yield replace(method, workers=1, executor=workers)
    finally:
        workers.shutdown(wait=False, cancel_futures=True)


def _new_pool() -> ProcessPoolExecutor:
    # A fork would copy the locks of the solver's threads without the threads.
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare)
    if hasattr(signal, "pthread_sigmask"):  # the worker inherits this, and is safe while it starts
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    return pool


def _prepare() -> None:
    """Make a new worker ignore Ctrl-C, which a terminal sends to every process of the command."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
