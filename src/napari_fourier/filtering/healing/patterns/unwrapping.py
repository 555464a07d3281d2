"""The phase of a complex image, without its jumps of a whole turn."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...parameters import Array


def unwrapped(waves: Array) -> Array:
    """Phase is carried from cell to cell along a tree of the strongest links.

    So a weak cell is reached last, and its error goes no further.
    """
    flat, index = waves.ravel(), np.arange(waves.size).reshape(waves.shape)
    starts = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    ends = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    strength = (flat[starts] * flat[ends].conj()).real.astype(float)
    costs = 2 - strength / (abs(strength).max() + np.finfo(float).tiny)
    tree = csgraph.minimum_spanning_tree(
        sparse.csr_array((costs, (starts, ends)), (len(flat),) * 2)
    )
    root = int(np.argmax(abs(flat)))
    _, parents = csgraph.breadth_first_order(tree, root, directed=False)
    parents[root] = root
    phase = np.angle(flat * flat[parents].conj())
    # Each round doubles the length of the path towards the root that has been summed.
    while (parents != root).any():
        phase, parents = phase + phase[parents], parents[parents]
    result: Array = phase.reshape(waves.shape) + np.angle(flat[root])
    return result
