"""Solving at any low frequency, in a basis that keeps loops of current apart from charges.

The functions are the branches of a graph whose nodes hold the charges. A spanning tree of it gives one unknown for each
other branch, the current round the loop that it closes, and one for each node, the current brought to it from the
tree's root. Loops hold no charge, so the scalar potential, which grows as 1/ω, never meets them.
"""

import numpy as np
from scipy.sparse import coo_array, csgraph

from greentab.mom._surface.rwg import GROUND


class LoopTree:
    """Branch n carries its current from the node `ends[n, 0]` to `ends[n, 1]`, which may be the GROUND.

    The first `charged` nodes can hold a charge. Any others pass on all the current that they get.
    """

    def __init__(self, ends: np.ndarray, charged: int) -> None:
        self._ground = ground = max(ends.max() + 1, charged)
        self._ends = np.where(ends == GROUND, ground, ends)
        graph = coo_array((np.ones(len(ends)), tuple(self._ends.T)), shape=(ground + 1, ground + 1)).tocsr()
        _, island = csgraph.connected_components(graph, directed=False)
        roots = np.unique(island, return_index=True)[1]
        roots[island[ground]] = ground
        depths, self._parents, _ = csgraph.dijkstra(
            graph, directed=False, indices=roots, unweighted=True, min_only=True, return_predecessors=True
        )
        self._generations = [np.flatnonzero(depths == depth) for depth in range(1, int(depths.max()) + 1)]

        start, end = self._ends.T
        self._branches, self._signs = np.full(ground + 1, -1), np.zeros((ground + 1, 1))
        for parent, child, sign in ((start, end, 1), (end, start, -1)):
            leads = np.flatnonzero(self._parents[child] == parent)
            self._branches[child[leads]], self._signs[child[leads]] = leads, sign
        self._loops = np.setdiff1d(np.arange(len(ends)), self._branches)
        self._fed = np.setdiff1d(np.arange(charged), roots)
        self._roots = roots[island[self._fed]]

    def tested(self, rows: np.ndarray) -> np.ndarray:
        """From a row for each branch, one for each loop and then each path from a root."""
        paths = np.zeros((self._ground + 1, rows.shape[1]), rows.dtype)
        for nodes in self._generations:
            paths[nodes] = paths[self._parents[nodes]] + self._signs[nodes] * rows[self._branches[nodes]]
        found = np.empty((len(self._loops) + len(self._fed), rows.shape[1]), rows.dtype)
        for row, loop, (start, end) in zip(found, self._loops, self._ends[self._loops], strict=False):
            np.subtract(paths[start], paths[end], out=row)  # row by row, which stays in the cache
            row += rows[loop]
        found[len(self._loops) :] = paths[self._fed]
        return found

    def rises(self, potentials: np.ndarray) -> np.ndarray:
        """From a row for each charged node, the rise in potential round each loop and along each path."""
        return np.pad(self._rises(potentials), ((len(self._loops), 0), (0, 0)))

    def matrix(self, of_branches: np.ndarray, of_nodes: np.ndarray) -> np.ndarray:
        """From the symmetric impedances between currents in branches, and between currents out of charged nodes."""
        matrix = self.tested(np.ascontiguousarray(self.tested(of_branches).T))
        paths = slice(len(self._loops), None)
        matrix[paths, paths] += self._rises(self._rises(of_nodes).T)
        return matrix

    def currents(self, unknowns: np.ndarray) -> np.ndarray:
        """In the branches, for each column."""
        loops, delivered = unknowns[: len(self._loops)], np.zeros((self._ground + 1, unknowns.shape[1]), complex)
        delivered[self._fed] = unknowns[len(self._loops) :]
        np.add.at(delivered, self._ends[self._loops, 0], loops)
        np.subtract.at(delivered, self._ends[self._loops, 1], loops)
        currents = np.zeros((len(self._ends), unknowns.shape[1]), complex)
        currents[self._loops] = loops
        for nodes in reversed(self._generations):
            currents[self._branches[nodes]] = self._signs[nodes] * delivered[nodes]
            np.add.at(delivered, self._parents[nodes], delivered[nodes])
        return currents

    def _rises(self, potentials: np.ndarray) -> np.ndarray:
        rises, floating = potentials[self._fed], self._roots != self._ground
        rises[floating] -= potentials[self._roots[floating]]
        return rises
