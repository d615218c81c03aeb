"""Search in a large index: 4-bit codes in k-means lists give a shortlist, and 16-bit vectors rank it."""

import io
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ied_rag.encoders.runtime import Embeddings

#: From queries and a depth to similarities and windows, best first; the window is -1 where there are too few.
Search = Callable[[Embeddings, int], tuple[NDArray[np.float32], NDArray[np.int64]]]

KIND = b"IRa1"
#: Embeddings vary along few axes, so the shortlist needs no more than these.
_AXES = 64
_LEVELS = 16
_TRAINING_WINDOWS_PER_LIST, _TRAINING_ROUNDS = 40, 10
#: So many lists are searched, or enough for this many windows for each hit wanted.
_PROBED, _COMPARED_PER_HIT = 28, 30
#: A query may lie far from all windows of a label, where many lists are nearly as good as the best.
_PART_EFFORT = 3
_SHORTLIST_FACTOR, _SHORTLIST_EXTRA = 1.2, 45
#: Windows are of a new kind if more than this share of them are coded worse than nearly all the old.
_MISFIT_SHARE = 0.05
_BATCH = 1 << 14


@dataclass(frozen=True, eq=False)
class Compressed:
    """Plain arrays, from which FAISS's indexes are put together in memory. The first three are trained."""

    #: Axes × dimensions.
    axes: NDArray[np.float32]
    #: Lists × axes.
    centres: NDArray[np.float32]
    #: Axes × 16.
    levels: NDArray[np.float32]
    #: For each window.
    lists: NDArray[np.int32]
    codes: NDArray[np.uint8]
    vectors: NDArray[np.float16]

    @classmethod
    def trained(cls, vectors: Embeddings) -> Self:
        """The same vectors give the same arrays: every seed is fixed, FAISS's too."""
        import faiss

        rng, count, dimensions = np.random.default_rng(0), _lists_for(len(vectors)), vectors.shape[1]
        sample = vectors[np.sort(rng.permutation(len(vectors))[: count * _TRAINING_WINDOWS_PER_LIST])]
        main = np.linalg.eigh(np.cov(sample.T))[1].T[::-1][:_AXES]
        # Turned at random, so that every 4-bit code has an equal share of the variance to describe.
        axes = (np.linalg.qr(rng.normal(size=(len(main), len(main))))[0] @ main).astype(np.float32)
        sample = sample @ axes.T
        means = faiss.Kmeans(len(axes), count, niter=_TRAINING_ROUNDS, min_points_per_centroid=1)
        means.train(sample)
        coder = faiss.ProductQuantizer(len(axes), len(axes), 4)
        coder.cp.min_points_per_centroid = 1
        coder.train(_to_code(sample, means.centroids, dimensions)[1])
        levels = faiss.vector_to_array(coder.centroids).reshape(len(axes), _LEVELS)
        nothing = (
            np.zeros(0, np.int32),
            np.zeros((0, coder.code_size), np.uint8),
            np.zeros((0, dimensions), "f2"),
        )
        return cls(axes, means.centroids, levels, *nothing)._with(vectors)

    def extended(self, added: Embeddings) -> Self | None:
        """With more windows; None if the index has doubled since its training, or they are of a new kind."""
        if _lists_for((len(self.vectors) + len(added)) // 2) >= len(self.centres):
            return None
        old, new = (self._errors(some[:: len(some) // _BATCH + 1]) for some in (self.vectors, added))
        misfits = np.sum(new > 2 * np.percentile(old, 99))
        return self._with(added) if misfits <= _MISFIT_SHARE * len(new) else None

    def _with(self, added: Embeddings) -> Self:
        lists, codes = [self.lists], [self.codes]
        for start in range(0, len(added), _BATCH):
            nearest, coded = _to_code(
                added[start : start + _BATCH] @ self.axes.T, self.centres, added.shape[1]
            )
            lists.append(nearest)
            codes.append(self._coder.compute_codes(coded))
        vectors = np.concatenate([self.vectors, added], dtype=np.float16)
        return replace(self, lists=np.concatenate(lists), codes=np.concatenate(codes), vectors=vectors)

    def _errors(self, some: NDArray[np.floating]) -> NDArray[np.float32]:
        """What the codes lose of each vector, along the axes and off them."""
        offset = self.vectors[:: len(self.vectors) // _BATCH + 1].mean(axis=0, dtype=np.float32)
        turned = some @ self.axes.T
        coded = _to_code(turned, self.centres, some.shape[1])[1]
        decoded = turned - coded + self._coder.decode(self._coder.compute_codes(coded))
        return np.linalg.norm((decoded - offset @ self.axes.T) @ self.axes + offset - some, axis=1)

    def among(self, allowed: NDArray[np.bool_]) -> Search:
        """A filter gets lists of its own, so it can starve no query."""
        import faiss

        kept = np.flatnonzero(allowed)
        kept = kept[np.argsort(self.lists[kept], kind="stable")]
        used, starts = np.unique(self.lists[kept], return_index=True)
        centres = faiss.IndexFlatL2(len(self.axes))
        centres.add(self.centres[used])
        plain = faiss.IndexIVFPQ(centres, centres.d, len(used), centres.d, 4)
        plain.pq, plain.by_residual, plain.is_trained = self._coder, _is_wide(self.axes.shape[1]), True
        for number, windows in enumerate(np.split(kept, starts[1:])):
            codes = self.codes[windows]
            plain.invlists.add_entries(number, len(windows), faiss.swig_ptr(windows), faiss.swig_ptr(codes))
        # The lists hold windows' own numbers, and the ranking stage insists on equal totals.
        plain.ntotal = len(self.vectors)
        quick = faiss.IndexIVFPQFastScan(plain)
        turn = faiss.LinearTransform(self.axes.shape[1], len(self.axes), False)
        faiss.copy_array_to_vector(self.axes.ravel(), turn.A)
        turn.is_trained = True
        index = faiss.IndexRefine(faiss.IndexPreTransform(turn, quick), self._ranking)
        index.referenced_objects.append(plain)  # `quick` borrows its centres.
        count, effort = len(kept), 1 if allowed.all() else _PART_EFFORT

        def search(queries: Embeddings, depth: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
            lists = effort * max(_PROBED, math.ceil(_COMPARED_PER_HIT * depth * len(used) / count))
            probing = faiss.SearchParametersIVF(nprobe=min(lists, len(used)))
            factor = _SHORTLIST_FACTOR + effort * _SHORTLIST_EXTRA / depth
            options = faiss.IndexRefineSearchParameters(k_factor=factor, base_index_params=probing)
            # Between unit vectors, distance ranks as the inner product does, and suffers less from rounding.
            distances, windows = index.search(queries, depth, params=options)
            return ((queries * queries).sum(axis=1, keepdims=True) + 1 - distances) / 2, windows

        return search

    @cached_property
    def _coder(self) -> Any:
        import faiss

        coder = faiss.ProductQuantizer(len(self.axes), len(self.axes), 4)
        faiss.copy_array_to_vector(self.levels.ravel(), coder.centroids)
        return coder

    @cached_property
    def _ranking(self) -> Any:
        import faiss

        index = faiss.IndexScalarQuantizer(self.vectors.shape[1], faiss.ScalarQuantizer.QT_fp16)
        index.add_sa_codes(self.vectors.view(np.uint8))
        return index

    def to_bytes(self) -> memoryview:
        file = io.BytesIO()
        file.write(KIND)
        for field in fields(self):
            np.lib.format.write_array(file, getattr(self, field.name), allow_pickle=False)
        return file.getbuffer()

    @classmethod
    def from_bytes(cls, data: memoryview, windows: int, dimensions: int) -> Self:
        """Raises ValueError unless every array has the type and the shape that FAISS will take for granted."""
        file = io.BytesIO(data[len(KIND) :])
        arrays = [np.lib.format.read_array(file, allow_pickle=False) for _ in fields(cls)]
        axes, lists = min(_AXES, dimensions), arrays[1].size // min(_AXES, dimensions)
        expected = [
            ("f4", (axes, dimensions)),
            ("f4", (lists, axes)),
            ("f4", (axes, _LEVELS)),
            ("i4", (windows,)),
            ("u1", (windows, (axes + 1) // 2)),
            ("f2", (windows, dimensions)),
        ]
        if [(a.dtype, a.shape) for a in arrays] != expected or not 0 <= arrays[3].min() <= arrays[
            3
        ].max() < lists:
            raise ValueError("not the arrays of this index")
        return cls(*map(np.ascontiguousarray, arrays))


def _is_wide(dimensions: int) -> bool:
    """Wide vectors are coded as offsets from their list's centre: finer, and slower by little beside the rest."""
    return dimensions > _AXES


def _to_code(
    turned: NDArray[np.floating], centres: NDArray[np.float32], dimensions: int
) -> tuple[NDArray[np.int32], NDArray[np.floating]]:
    """The list of each vector, and what its code describes."""
    import faiss

    lists = faiss.knn(turned, centres, 1)[1][:, 0].astype(np.int32)
    return lists, turned - centres[lists] if _is_wide(dimensions) else turned


def _lists_for(windows: int) -> int:
    return round(2 * math.sqrt(windows))
