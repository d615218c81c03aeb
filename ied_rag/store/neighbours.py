"""From the nearest windows to the nearest distinct cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ied_rag.encoders.runtime import Embeddings
from ied_rag.store.vectors import VectorSearch

_FIRST_DEPTH = 3
_DEEPER = 4
#: Ranking more than this share of all windows takes longer than scoring every case.
_DEEPEST_SHARE = 1 / 16
#: Queries × depth in one search, which bounds the memory.
_BATCH_HITS = 1 << 19


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Queries × k, best first: positions in `CaseIndex.cases`, each case's best window, and its cosine."""

    cases: NDArray[np.int64]
    windows: NDArray[np.int64]
    similarities: NDArray[np.float32]


class EligibleCases:
    """A search among some of the cases. Making one visits every window, so keep it for the next queries."""

    def __init__(
        self, vectors: VectorSearch, case_of_window: NDArray[np.int64], eligible: NDArray[np.bool_]
    ) -> None:
        self._vectors, self._case_of_window, self._eligible = vectors, case_of_window, eligible
        self._count = int(eligible.sum())
        if self._count:
            self._search = vectors.among(eligible[case_of_window])

    def nearest(self, queries: Embeddings, k: int, without: Sequence[int] = ()) -> Neighbours:
        """Searches a few times `k` windows, and deeper only for the queries that lack `k` cases not in `without`."""
        unwanted = np.array(without, np.int64)
        k, total = min(k, self._count - int(self._eligible[unwanted].sum())), len(self._case_of_window)
        windows = np.zeros((len(queries), k), np.int64)
        similarities = np.zeros((len(queries), k), np.float32)
        waiting, depth = np.arange(len(queries) if k else 0), k * _FIRST_DEPTH if k > 1 else 1
        while len(waiting):
            lacking = []
            for rows in _batches(waiting, depth):
                scores, hits = self._search(queries[rows], depth)
                cases = np.where(hits < 0, -1, self._case_of_window[hits])
                if len(unwanted):
                    cases[np.isin(cases, unwanted)] = -1
                ranks = _first_of_each_case(cases)[:, :k]
                done = np.flatnonzero(ranks[:, -1] < depth)
                windows[rows[done]] = hits[done[:, None], ranks[done]]
                similarities[rows[done]] = scores[done[:, None], ranks[done]]
                lacking.append(np.delete(rows, done))
            waiting = np.concatenate(lacking)
            if self._vectors.exact and depth * _DEEPER > _DEEPEST_SHARE * total:
                break
            if len(waiting) and depth >= total:
                raise RuntimeError("the search does not hold every window")
            depth = min(depth * _DEEPER, total)
        if len(waiting):
            kept, vectors, groups = self._all_windows
            barred = np.flatnonzero(np.isin(self._case_of_window[kept], unwanted))
            for rows in _batches(waiting, len(kept)):
                scores = queries[rows] @ vectors.T
                scores[:, barred] = -np.inf
                hits, similarities[rows] = _best_cases(scores, groups, k)
                windows[rows] = kept[hits]
        return Neighbours(self._case_of_window[windows], windows, similarities)

    @cached_property
    def _all_windows(self) -> tuple[NDArray[np.int64], Embeddings, list[NDArray[np.int64]]]:
        assert isinstance(self._vectors.held, np.ndarray)
        kept = np.flatnonzero(self._eligible[self._case_of_window])
        return kept, self._vectors.held[kept], _cases_by_size(self._case_of_window[kept])


def _batches(rows: NDArray[np.int64], depth: int) -> list[NDArray[np.int64]]:
    size = max(1, _BATCH_HITS // depth)
    return np.split(rows, range(size, len(rows), size))


def _cases_by_size(case_of_window: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """For each number of windows that a case has: those cases × their windows."""
    _, firsts, sizes = np.unique(case_of_window, return_index=True, return_counts=True)
    return [firsts[sizes == size, None] + np.arange(size) for size in np.unique(sizes)]


def _best_cases(
    scores: NDArray[np.float32], groups: list[NDArray[np.int64]], k: int
) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """From the scores of all windows, the best window of each of the `k` best cases, and its score."""
    hits = np.hstack([group[:, 0] + scores.take(group, axis=1).argmax(axis=2) for group in groups])
    best = np.take_along_axis(scores, hits, axis=1)
    order = np.argsort(-best, axis=1)[:, :k]
    return np.take_along_axis(hits, order, axis=1), np.take_along_axis(best, order, axis=1)


def _first_of_each_case(cases: NDArray[np.int64]) -> NDArray[np.int32]:
    """In each row, the columns where a case other than -1 first appears, padded with the row's length."""
    depth = cases.shape[1]
    bits = depth.bit_length()
    keys = (cases << bits) | np.arange(depth)
    if int(cases.max()) << bits < 1 << 30:
        keys = keys.astype(np.int32)  # Sorts twice as fast.
    keys.sort(axis=1)
    repeated = np.diff(keys >> bits, axis=1, prepend=keys.dtype.type(-1)) == 0
    ranks = (keys & ((1 << bits) - 1)).astype(np.int32, copy=False)
    ranks[repeated] = depth
    ranks.sort(axis=1)
    return ranks
