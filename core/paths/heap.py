"""A binary heap of nodes. A node is pushed again when its key falls, and stale entries are skipped by the caller."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import INDEX, Array
from ..model.graph import Graph
from ..model.kernels import allocator, inlined

# Indices are unsigned, so that numba adds no test for negative ones.
_ONE = np.uint64(1)


class Heap(NamedTuple):
    """Entries from index 1. The caller keeps the size, so that it stays in a register."""

    key: Array
    node: Array


@allocator
def new_heap(graph: Graph) -> Heap:
    """Return a heap with room for every push that any of the searches can make."""
    room = 4 * len(graph.tail) + 2 * len(graph.first_out) + 2
    return Heap(np.empty(room), np.empty(room, INDEX))


@inlined
def _rise(heap: Heap, slot: np.uint64, key: float, node: int) -> None:
    """Put an entry into the empty `slot`, or as far above it as its key belongs."""
    while slot > _ONE and heap.key[slot >> _ONE] > key:
        heap.key[slot] = heap.key[slot >> _ONE]
        heap.node[slot] = heap.node[slot >> _ONE]
        slot >>= _ONE
    heap.key[slot] = key
    heap.node[slot] = node


@inlined
def push(heap: Heap, size: int, key: float, node: int) -> int:
    """Add an entry and return the new size."""
    _rise(heap, np.uint64(size + 1), key, node)
    return size + 1


@inlined
def pop(heap: Heap, size: int) -> tuple[float, int, int]:
    """Remove the least entry, and return its key, its node and the new size."""
    key = heap.key[1]
    node = heap.node[1]
    last = np.uint64(size)
    # The hole sinks to the bottom without a comparison that the processor could mispredict.
    slot = _ONE
    child = _ONE + _ONE
    while child < last:
        child += np.uint64(heap.key[child + _ONE] < heap.key[child])
        heap.key[slot] = heap.key[child]
        heap.node[slot] = heap.node[child]
        slot = child
        child = child + child
    _rise(heap, slot, heap.key[last], heap.node[last])
    return key, node, size - 1
