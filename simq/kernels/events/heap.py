"""Pairing heaps (Fredman, Sedgewick, Sleator and Tarjan, 1986): O(log n) a step, amortised.

A heap is the index of its root. Its links lie in the nodes, so any number of heaps share one array,
and any node can be taken out. Every waiting line is such a heap.
"""

from typing import Any

from simq.kernels.clock import precedes
from simq.kernels.events.state import NIL
from simq.kernels.jit import inline


@inline
def meld(nodes: Any, a: Any, b: Any) -> Any:
    """Make one heap of two, of which `a` may be empty."""
    if a == NIL:
        return b
    if precedes(nodes, b, a):
        a, b = b, a
    adopt(nodes, a, b)
    return a


@inline
def adopt(nodes: Any, a: Any, b: Any) -> None:
    """Hang the heap `b` under a node that precedes it."""
    parent, child = nodes[a], nodes[b]
    child.before, child.sibling = a, parent.child
    nodes[parent.child].before = b  # a write to NIL is harmless, and cheaper than a test
    parent.child = b


@inline
def remove(nodes: Any, root: Any, gone: Any) -> Any:
    """Take a node out, and return the new root."""
    node = nodes[gone]
    pairs = NIL
    if gone != root:
        before = nodes[node.before]
        if before.child == gone:
            before.child = node.sibling
        else:
            before.sibling = node.sibling
        nodes[node.sibling].before = node.before
        pairs, nodes[root].sibling = root, NIL
    left, node.child = node.child, NIL
    if pairs == NIL and nodes[left].sibling == NIL:  # as in a line that is served in order
        return left
    # Meld its children in pairs from the left, and then the pairs from the right.
    while left != NIL:
        right = nodes[left].sibling
        following = NIL if right == NIL else nodes[right].sibling
        pair = meld(nodes, right, left)
        nodes[pair].sibling, pairs, left = pairs, pair, following
    root = NIL
    while pairs != NIL:
        pair, pairs = pairs, nodes[pairs].sibling
        root = meld(nodes, root, pair)
    return root
