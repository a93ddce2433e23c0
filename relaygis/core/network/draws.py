"""Random draws of which links work, and of who is then reached, as one bit for each draw.

A link's error is s·z + local·(0.5·uᵢ + 0.5·uⱼ + 0.707·eᵢⱼ), all standard normal. The whole site
shares z, and links that share a node tend to fail together. A measured link has only its e.

Each local term is a window on one long array of noise, which is many times quicker than drawing it.
A node's random *key* chooses its window and those of its links: the same keys give the same draws,
wherever the nodes stand and whatever other links there are. Nodes with one key fail together.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import ndtri

from ..model.arrays import Floats, Ints, Mask, Pairs
from ..model.radio import Radio
from ..radio.signal import sigma, site_sigma

Bits = NDArray[np.uint64]  # (rows, words), with 64 draws in a word
Keys = NDArray[np.uint64]  # (nodes, sets)
Poll = Callable[[], object]  # is called between steps, and may raise to end them

WORD = 64
EVERY_DRAW = ~np.uint64(0)
KEY_WORDS = 16  # that one set of keys can give
NOISE_BITS = 18  # the noise has 2¹⁸ values, which reach 4.6 standard deviations
STEPS = 2048  # in one local σ, so that errors and margins fit 16 bits
SURE = 15.9  # local σ, which no error reaches
WORST_SITE = 8.0  # local σ
NODE_SHARE = 0.5
LINK_SHARE = 0.5**0.5
WIDE = 2000  # words in a run, from which a loop is quicker than `reduceat`
AT_ONCE = 1 << 17  # errors, so that the arrays stay in the processor's cache
_SET_BITS = (
    np.unpackbits(np.arange(1 << 16, dtype=np.uint16).view(np.uint8))
    .reshape(-1, 16)
    .sum(1, np.uint8)
)


def random_keys(count: int, sets: int, rng: np.random.RandomState) -> Keys:
    """Return keys for so many nodes. They are odd, so that their products stay random."""
    return rng.randint(1 << 63, size=(sets, count), dtype=np.uint64).T * np.uint64(2) + np.uint64(1)


@dataclass(frozen=True, eq=False)
class SiteErrors:
    """The error that the whole site shares in each draw, for some sets of keys."""

    errors: NDArray[np.int16]  # (sets, draws of a set)
    stretch: float  # a link's whole σ over the local one

    @classmethod
    def drawn(cls, radio: Radio, sets: int, words: int, rng: np.random.RandomState) -> SiteErrors:
        """Each set has one from every stratum of the distribution, which steadies the chances."""
        count = WORD * words
        ratio = site_sigma(radio) / np.sqrt(sigma(radio) ** 2 - site_sigma(radio) ** 2)
        z = ndtri((np.arange(count) + rng.random_sample((sets, count))) / count)
        errors = np.rint(STEPS * np.clip(ratio * z, -WORST_SITE, WORST_SITE))
        return cls(errors.astype(np.int16), float(np.hypot(1, ratio)))

    def links(
        self, keys: Keys, pairs: Pairs, chances: Floats, is_measured: Mask | None = None
    ) -> Bits:
        """Return in which draws each link works.

        A link may have a row of chances, which are all held against the same errors.
        """
        draws = self.errors.size
        of_nodes, of_links = (noise[:, : self.errors.shape[1]] for noise in _noise())
        first = keys[pairs[:, 0]]
        second = keys[pairs[:, 1]]
        own = first * second
        second = np.where(first == second, own * first, second)  # or one u would count twice
        windows = (np.array([own, first, second]) >> np.uint64(WORD - NOISE_BITS)).astype(np.intp)
        margins = self.stretch * ndtri(chances)
        measured = np.flatnonzero(() if is_measured is None else is_measured)
        margins[measured] *= LINK_SHARE / self.stretch
        least = np.rint(-STEPS * np.clip(margins, -SURE, SURE)).astype(np.int16)
        works = np.empty((*margins.shape, draws // WORD), dtype=np.uint64)
        at_once = max(AT_ONCE // draws, 1)
        for start in range(0, len(pairs), at_once):
            rows = slice(start, start + at_once)
            errors = of_links[windows[0, rows]]  # (links, sets, draws of a set)
            errors += of_nodes[windows[1, rows]]
            errors += of_nodes[windows[2, rows]]
            errors += self.errors
            errors = errors.reshape((-1, 1, draws) if margins.ndim > 1 else (-1, draws))
            works[rows] = packed(errors >= least[rows, ..., None])
        if len(measured):
            errors = of_links[windows[0, measured]].reshape(-1, draws)
            works[measured] = packed(errors >= least[measured, None])
        return works


class Arcs:
    """The directions in which links carry the network outwards, in the order of their heads."""

    def __init__(self, pairs: Pairs, may_send: Mask, may_receive: Mask, poll: Poll = lambda: None):
        self._poll = poll
        tails, heads = np.vstack([pairs, pairs[:, ::-1]]).T
        kept = np.flatnonzero(may_send[tails] & may_receive[heads])
        kept = kept[np.argsort(heads[kept], kind="stable")]
        self.tails: Ints = tails[kept]
        self.heads: Ints = heads[kept]
        self.links: Ints = kept % max(len(pairs), 1)
        self.waves: list[int] = []  # the words that each has carried

    def spread(self, reached: Bits, works: Bits, most_hops: int | None = None) -> Bits:
        """Return in which draws each node is `reached` already, or within so many more links."""
        reached = reached.copy()
        is_fresh = np.asarray(reached.any(axis=1))
        is_open = np.asarray((reached != EVERY_DRAW).any(axis=1))
        for _ in range(len(reached) if most_hops is None else most_hops):
            rows = (is_fresh.take(self.tails) & is_open.take(self.heads)).nonzero()[0]
            if not len(rows):
                break
            self._poll()
            heads = self.heads[rows]
            is_first = np.ones(len(rows), dtype=bool)
            is_first[1:] = heads[1:] != heads[:-1]
            firsts = is_first.nonzero()[0]
            heads = heads[firsts]
            carried = reached.take(self.tails[rows], axis=0)
            carried &= works.take(self.links[rows], axis=0)
            self.waves.append(carried.size)
            before = reached.take(heads, axis=0)
            after = before | any_of(carried, firsts)
            reached[heads] = after
            is_fresh[:] = False
            is_fresh[heads] = (after != before).any(axis=1)
            is_open[heads] = (after != EVERY_DRAW).any(axis=1)
        return reached


def any_of(bits: Bits, firsts: Ints) -> Bits:
    """Return the draws that are set in any row of each run of rows, given their first ones."""
    if bits.size < WIDE * len(firsts):
        return np.bitwise_or.reduceat(bits, firsts)
    ends = [*firsts.tolist(), len(bits)]
    return np.array([np.bitwise_or.reduce(bits[a:b]) for a, b in zip(ends, ends[1:])])


def packed(happens: Mask) -> Bits:
    """Return (…, draws) as (…, words)."""
    return np.packbits(np.ascontiguousarray(happens), axis=-1).view(np.uint64)


def unpacked(bits: Bits) -> Mask:
    """Return (rows, words) as (rows, draws)."""
    return np.unpackbits(np.ascontiguousarray(bits).view(np.uint8), axis=1).view(bool)


def count_draws(bits: Bits) -> Ints:
    """Return how many draws are set in each row."""
    halves = np.ascontiguousarray(bits).view(np.uint16)
    counts: Ints = _SET_BITS.take(halves).sum(axis=-1, dtype=np.intp)
    return counts


@cache
def _noise() -> list[NDArray[np.int16]]:
    """Return every window on the nodes' noise and on the links', each as (windows, draws).

    The noise is the normal distribution's own quantiles, shuffled, so it has no sampling error.
    """
    size = 1 << NOISE_BITS
    quantiles = ndtri((np.arange(size) + 0.5) / size)
    rng = np.random.RandomState(0)  # whose stream numpy keeps the same in every version
    width = WORD * KEY_WORDS
    windows = []
    for share in (NODE_SHARE, LINK_SHARE):
        noise = np.rint(STEPS * share * rng.permutation(quantiles)).astype(np.int16)
        windows.append(sliding_window_view(np.append(noise, noise[:width]), width))
    return windows
