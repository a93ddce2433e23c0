"""Search the tiles of a round, here or on an executor, with the same result either way."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from itertools import zip_longest
from typing import Any, Protocol, TypeVar
from weakref import WeakValueDictionary

from ...model.monitor import Monitor

LEAST_JOB = 300_000  # units of work, so that sending a job costs little beside searching it

# An executor may never say that its workers are gone: Dask waits for new ones. So these are the
# seconds to wait with no answer to any job. They decide who searches a job, never its result.
LONGEST_WAIT = 10.0  # several times what a job takes
LONGEST_WAIT_IF_RUNNING = 60.0  # the executor says that a worker has the job; it may be starting up
SHORTEST_WAIT = 1.0
SHARE_OF_LIMIT = 0.1  # the most of a time limit that is spent waiting

Result = tuple[Any, float]  # what a task found, and the work done
Answer = Future[list[Result]]


class Task(Protocol):
    """A part of a plan, with all that is needed to search it."""

    @property
    def work(self) -> float:
        """About how many units it will take."""

    def search(self, monitor: Monitor) -> Result: ...


AnyTask = TypeVar("AnyTask", bound=Task)

# The executors that are not waited for until they answer again. By id, since some have no hash.
_silent: WeakValueDictionary[int, Executor] = WeakValueDictionary()


def searched(
    tasks: Sequence[AnyTask], executor: Executor | None, monitor: Monitor
) -> Iterator[tuple[AnyTask, Result]]:
    """Yield each task with its result, in order, until the monitor stops.

    A job that fails, or that gets no answer, is searched here instead.
    """
    jobs = _jobs(tasks)
    futures = _submitted(jobs, executor)
    try:
        for job, future in zip_longest(jobs, futures):
            if executor and future and id(executor) not in _silent:
                _wait_for(future, futures, executor, monitor)
            if future and _is_answered(future):
                yield from zip(job, future.result())
            elif not monitor.stopped():
                if executor:
                    monitor.warn(
                        "A worker was lost or did not answer. Its tiles were searched in this "
                        "process instead."
                    )
                yield from ((task, task.search(monitor)) for task in job)
    finally:
        if any(map(_is_answered, futures)):
            _silent.pop(id(executor), None)
        for future in futures:
            future.cancel()


def search_job(job: Sequence[Task]) -> list[Result]:
    return [task.search(Monitor()) for task in job]


def _jobs(tasks: Sequence[AnyTask]) -> list[list[AnyTask]]:
    jobs: list[list[AnyTask]] = []
    for task in tasks:
        if not jobs or sum(other.work for other in jobs[-1]) >= LEAST_JOB:
            jobs.append([])
        jobs[-1].append(task)
    return jobs


def _submitted(jobs: Sequence[Sequence[Task]], executor: Executor | None) -> list[Answer]:
    """Return a future for each job, as far as the executor takes them."""
    futures: list[Answer] = []
    if executor is None:
        return futures
    with suppress(Exception):  # each kind of executor has its own error for being closed
        for job in jobs:
            futures.append(executor.submit(search_job, job))
    return futures


def _wait_for(future: Answer, futures: list[Answer], executor: Executor, monitor: Monitor) -> None:
    """Wait until the job is done, the monitor stops, or the executor is found to be silent."""
    limit = monitor.elapsed + monitor.remaining
    patience = min(LONGEST_WAIT, max(SHARE_OF_LIMIT * limit, SHORTEST_WAIT))
    answers = 0
    heard = time.monotonic()
    while not future.done() and not monitor.stopped():
        wait([future], timeout=0.1)
        if (count := sum(other.done() for other in futures)) > answers:
            answers = count
            heard = time.monotonic()
        if time.monotonic() - heard > (LONGEST_WAIT_IF_RUNNING if future.running() else patience):
            _silent[id(executor)] = executor
            return


def _is_answered(future: Answer) -> bool:
    return future.done() and not future.cancelled() and not future.exception()
