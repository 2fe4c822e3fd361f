"""Rows merged into cells, so that a graph of a few thousand vertices can speak for a million rows."""

from __future__ import annotations

import numpy as np

from .._runtime import kernel
from .._runtime.compiler import int64
from .bits import n_words, pack
from .bitset_graph import BitsetGraph
from .margins import path_bound, path_margins
from .relaxations import Relaxation

# Up to this many rows, each is a cell of its own from the start.
MOST_PLAIN_ROWS = 1500
# A cell's pieces are chosen on a sample of its rows, among them the farthest from its centre.
SAMPLE, OUTERMOST = 96, 16
COARSE_PIECES, FINE_PIECES = 12, 5
LINK_WORK, LINK_CELLS = 2e7, 160
CALL_WORK = 1e5


class Cells:
    """A partition of each profile's rows, and the conflicts of its cells at a `limit`.

    No two rows of a cell lie beyond the limit, so a solution holds one at most. Two cells conflict only if
    all their pairs of rows do. So the cells of a solution are a solution of the graph, and a graph without
    one proves that nothing beats the limit. Splitting cells adds conflicts, until the graph is exact.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.spent = 0.0
        size = len(relaxation.rows)
        if size <= MOST_PLAIN_ROWS or not relaxation.space.is_metric:
            self._rows = list(np.arange(size)[:, None])
            self.centre, self.radius, self._gap = np.arange(size), np.zeros(size), relaxation.gap
        else:
            order = np.argsort(relaxation.profile, kind="stable")
            starts = np.flatnonzero(np.diff(relaxation.profile[order], prepend=-1))
            self._rows = np.split(order, starts[1:])
            self.centre, self._gap = order[starts], np.maximum.reduceat(relaxation.gap[order], starts)
            self.radius = np.where(np.diff(starts, append=size) > 1, np.inf, 0.0)
        self.limit = np.inf
        self._forget()
        self.aim(np.inf)

    def __len__(self) -> int:
        return len(self._rows)

    def aim(self, limit: float) -> None:
        """Start on the graph at another limit, with the same cells."""
        if limit < self.limit:
            self._forget()
        self.limit = float(limit)
        self._conflicts = np.zeros((0, 0), dtype=np.int64)
        self._unlinked = np.flatnonzero(~self._is_discarded)

    def _forget(self) -> None:
        self._is_discarded = np.zeros(len(self), dtype=bool)
        self._longest = 0.0

    def discard(self, cells: np.ndarray) -> None:
        """Leave out cells that are in no solution of this graph, and so in none of a finer one or at a higher limit."""
        self._is_discarded[cells] = True
        self._longest = self.least_limit()

    def too_wide(self) -> np.ndarray:
        """The cells that might hold two rows of a solution. They must be split before any are linked."""
        return np.flatnonzero(path_bound(self.relaxation.space, 2 * self.radius) > self.limit)

    @property
    def is_linked(self) -> bool:
        return not len(self._unlinked)

    def graph(self) -> tuple[BitsetGraph, np.ndarray]:
        """The graph of the cells, and the set of those that are not discarded or all too near to the forced rows."""
        self._grow()
        graph = BitsetGraph(self._conflicts, self.relaxation.profile[self.centre], self.relaxation.quotas)
        return graph, pack((self._gap > self.limit) & ~self._is_discarded)

    def least_limit(self) -> float:
        """The least limit at which this graph would still be true, which is what its lack of a solution proves."""
        widest = path_bound(self.relaxation.space, 2 * float(self.radius.max(initial=0.0)))
        return max(self._longest, widest, float(self._gap[self._gap <= self.limit].max(initial=0.0)))

    def link_some(self) -> None:
        """Find the conflicts of the next few cells that are new or have shrunk."""
        space, centres = self.relaxation.space, self.relaxation.rows[self.centre]
        self._grow()
        # A cell that still waits will find its own conflicts with these, so small steps save half of the work.
        count = max(1, min(int(LINK_WORK / (space.cost + 4)) // len(self), max(LINK_CELLS, len(self) // 6)))
        cells, self._unlinked = self._unlinked[:count], self._unlinked[count:]
        is_other = ~self._is_discarded
        is_other[self._unlinked] = False
        others = np.flatnonzero(is_other)
        self._conflicts[cells, cells >> 6] |= np.int64(1) << (cells & 63)
        self.spent += 2 * CALL_WORK + 300 * len(others) + len(cells) * space.query_cost(len(others))
        beyond = np.nextafter(self.limit, np.inf)
        for first, second, distances in space.iter_within(centres[cells], centres[others], beyond):
            pairs = cells.take(first), others.take(second), distances
            longest = _join(self._conflicts, *pairs, self.radius, self.limit, *path_margins(space))
            self._longest = max(self._longest, longest)
            self.spent += 14 * len(distances)

    def _grow(self) -> None:
        if len(known := self._conflicts) < len(self):
            self._conflicts = np.zeros((len(self), n_words(len(self))), dtype=np.int64)
            self._conflicts[: len(known), : known.shape[1]] = known

    def split(self, cells: np.ndarray, n_pieces: int) -> None:
        """Cut each of `cells` into pieces. The first keeps the cell's number and conflicts, which hold for it too."""
        before = len(self)
        places, centres, radii = [], [], []
        for cell in cells:
            for piece, (rows, centre, radius) in enumerate(self._pieces(cell, n_pieces)):
                places.append(len(self) if piece else cell)
                self._rows[places[-1] : places[-1] + 1] = [rows]
                centres.append(centre)
                radii.append(radius)
        self.centre, self.radius, self._gap, self._is_discarded = (
            np.append(values, np.zeros(len(self) - before, dtype=values.dtype))
            for values in (self.centre, self.radius, self._gap, self._is_discarded)
        )
        self.centre[places], self.radius[places] = centres, radii
        self._gap[places] = [self.relaxation.gap[self._rows[place]].max() for place in places]
        self._unlinked = np.union1d(self._unlinked, places)

    def _pieces(self, cell: int, n_pieces: int) -> list[tuple[np.ndarray, int, float]]:
        """Each piece's rows (the farthest from its centre first), centre and radius."""
        space, own = self.relaxation.space, self._rows[cell]
        rows = self.relaxation.rows[own]
        sample = np.arange(len(own))
        if len(own) > SAMPLE:
            sample = np.append(sample[:OUTERMOST], np.linspace(OUTERMOST, len(own) - 1, SAMPLE - OUTERMOST).astype(int))
        centres = sample[_centres(space.pairwise(rows[sample], rows[sample]), n_pieces)]
        distances, label = space.nearest(rows, rows[centres])
        distances[centres], label[centres] = 0.0, np.arange(len(centres))
        order = np.lexsort((-distances, label))
        self.spent += 3 * CALL_WORK + (len(sample) ** 2 + len(own) * len(centres)) * space.cost + 120 * len(own)
        pieces = np.split(order, np.cumsum(np.bincount(label))[:-1])
        return [(own[at], own[centre], distances[at[0]]) for at, centre in zip(pieces, centres, strict=True)]


def _centres(distances: np.ndarray, count: int) -> np.ndarray:
    """Cluster around `count` farthest-first points, or all that differ, and return the middle of each cluster."""
    gap, label = distances[0].copy(), np.zeros(len(distances), dtype=np.intp)
    gap[0] = 0.0
    for cluster in range(1, count):
        if gap[seed := gap.argmax()] == 0:
            break
        closer = distances[seed] < gap
        gap[closer], label[closer] = distances[seed, closer], cluster
    order = np.lexsort((np.where(label[:, None] == label, distances, 0.0).max(axis=1), label))
    return order[np.flatnonzero(np.diff(label[order], prepend=-1))]


@kernel
def _join(
    conflicts: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    distances: np.ndarray,
    radius: np.ndarray,
    limit: float,
    factor: float,
    term: float,
) -> float:
    """Join the pairs of cells whose rows all lie within the limit. Return the farthest that any might lie."""
    longest = 0.0
    for at in range(len(first)):
        u, v, length = first[at], second[at], distances[at]
        if radius[u] + radius[v] > 0:
            length = (length + radius[u] + radius[v]) * factor + term
        if length <= limit:
            conflicts[u, v >> 6] |= int64(1) << (v & 63)
            conflicts[v, u >> 6] |= int64(1) << (u & 63)
            longest = length if length > longest else longest
    return longest
