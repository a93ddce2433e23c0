"""Search the pieces of a round, here or on an executor, with the same result either way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, wait

import numpy as np

from ...arrays import Points
from ...monitor import Monitor
from .improve import improve_tree
from .tiles import Piece

LEAST_BATCHES = 5  # in a job, so that sending it costs little beside searching it

Result = tuple[Points, float]  # a piece's relays, and the work done


def searched(
    pieces: Sequence[Piece], executor: Executor | None, monitor: Monitor
) -> Iterator[tuple[Piece, Result]]:
    """Each piece with its result, in order, until the watch stops.

    A job whose worker is lost is searched here instead.
    """
    jobs = _jobs(pieces)
    futures = [_submitted(job, executor, monitor) for job in jobs]
    try:
        for job, future in zip(jobs, futures):
            while future and not future.done() and not monitor.stopped():
                wait([future], timeout=0.1)
            if future and future.done() and not future.cancelled() and not future.exception():
                yield from zip(job, future.result())
            elif not monitor.stopped():
                if future:
                    _warn_of_loss(monitor)
                yield from ((piece, _search(piece, monitor)) for piece in job)
    finally:
        for future in filter(None, futures):
            future.cancel()


def search_job(job: list[Piece]) -> list[Result]:
    return [_search(piece, Monitor()) for piece in job]


def _search(piece: Piece, monitor: Monitor) -> Result:
    rng, relays, work = np.random.default_rng(piece.seed), piece.relays, 0.0
    for centres in piece.centres:
        if not monitor.stopped():
            relays, done = improve_tree(piece.fixed, relays, centres, rng)
            work += done
    return relays, work


def _jobs(pieces: Sequence[Piece]) -> list[list[Piece]]:
    jobs: list[list[Piece]] = []
    for piece in pieces:
        if not jobs or sum(len(other.centres) for other in jobs[-1]) >= LEAST_BATCHES:
            jobs.append([])
        jobs[-1].append(piece)
    return jobs


def _submitted(
    job: list[Piece], executor: Executor | None, monitor: Monitor
) -> Future[list[Result]] | None:
    try:
        return executor.submit(search_job, job) if executor else None
    except (RuntimeError, OSError):  # how executors say that they are broken or shut down
        _warn_of_loss(monitor)
        return None


def _warn_of_loss(monitor: Monitor) -> None:
    monitor.warn("A worker was lost. Its tiles were searched in this process instead.")
