"""Blocks of work as Dask arrays."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks


class Column(NamedTuple):
    """One of the arrays that a chunk gives: the shape of a row, and its type."""

    shape: tuple[int, ...]
    dtype: Any = float


def spans_of(size: int, chunk: int) -> list[tuple[int, int]]:
    """Return the start and end of each chunk. No size at all is one empty chunk."""
    return [(start, min(start + chunk, size)) for start in range(0, max(size, 1), chunk)]


def _chunk(start: int, end: int, draw: Callable[[int, int], Any]) -> Any:
    return draw(start, end)


def dask_arrays(
    draw: Callable[[int, int], Sequence[Any]],
    spans: Sequence[tuple[int, int]],
    columns: Sequence[Column],
    identity: Any,
    counted: bool = True,
) -> list[Any]:
    """Return an array for each of the results of ``draw(start, end)``, joined over the spans.

    `draw` holds the set-up. It is one node of the graph, so each worker receives it once.
    `identity` holds all that decides the values, and so names the arrays. Unless they are
    `counted`, the chunks' lengths are unknown until they are drawn.
    """
    array = checks.optional("dask.array", "dask")
    name = f"rbfield-{checks.optional('dask.base', 'dask').tokenize(identity, spans)}"
    graph: dict[Any, Any] = {f"setup-{name}": draw}
    for number, span in enumerate(spans):
        graph[f"draw-{name}", number] = functools.partial(_chunk, *span), f"setup-{name}"
    lengths, arrays = tuple(end - start if counted else np.nan for start, end in spans), []
    for at, (shape, dtype) in enumerate(columns):
        own = f"{name}-{at}"
        keys = ((own, number, *(0,) * len(shape)) for number in range(len(spans)))
        picks = {key: (operator.getitem, (f"draw-{name}", key[1]), at) for key in keys}
        chunks = (lengths, *((length,) for length in shape))
        arrays.append(
            array.Array(graph | picks, own, chunks, meta=np.empty((0,) * len(chunks), dtype))
        )
    return arrays
