"""Fits as generators, so that the kernels can be handed the climbs of many series at once.

A fit yields each climb that it needs, and reads the result when it is resumed. One fit alone and a
thousand together therefore run the same code. Together, they give up Python's lock once for many
climbs, which is long enough for another thread to use it.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from itertools import chain
from typing import TypeAlias, TypeVar

from tsinv._warnings import silenced
from tsinv.kernels.climbs import Climb, run_climbs

T = TypeVar("T")
Work: TypeAlias = Generator[Climb, None, T]
"""A computation that yields the climbs that it needs. Our warnings are held back while it runs,
and it must not yield inside a `silenced` block of its own."""

_AT_ONCE = 32
"""The most fits in progress. A turn of short ones then takes about a millisecond."""


def together(works: Iterable[Work[T]]) -> list[T]:
    """Finish the works by turns, and return their results in the same order."""
    waiting, results = enumerate(works), {}
    begun: list[tuple[int, Work[T]]] = []
    with silenced():
        while True:
            turn, begun, climbs = chain(begun, waiting), [], []
            for position, work in turn:
                try:
                    climbs.append(next(work))
                except StopIteration as end:
                    results[position] = end.value
                    continue
                begun.append((position, work))
                if len(begun) == _AT_ONCE:
                    break
            if not begun:
                return [results[position] for position in range(len(results))]
            run_climbs(climbs)


def alone(work: Work[T]) -> T:
    """Finish one work, and return its result."""
    return together((work,))[0]
