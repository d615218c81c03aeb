"""The approximate search against an exact one, on embeddings of simulated EEG."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import faiss
import numpy as np
from numpy.typing import NDArray

from eval.benchmark_data import Embedded, embedded_cases
from ied_rag.store.index import CaseIndex
from ied_rag.store.manifest import Calibration
from ied_rag.store.neighbours import EligibleCases
from ied_rag.store.vectors import VectorSearch

#: Queries come from other scenes than the index, in batches of the size that a scan makes.
QUERIES, BATCH = 2000, 500
_LABEL_QUERIES = 250


@dataclass(frozen=True)
class Comparison:
    dimensions: int
    #: For the vote's K distinct cases; the flat index, on BLAS, is asked only for K windows, which is less work.
    milliseconds: float
    flat_milliseconds: float
    megabytes: float
    flat_megabytes: float
    build_seconds: float
    #: Of the 10 nearest windows.
    recall: float
    #: Of single windows' votes at the index's K and threshold, before any smoothing.
    agreement: float
    positive: float
    label_milliseconds: float
    label_recall: tuple[float, float]


def compare(index: CaseIndex, windows: int) -> Comparison:
    stored = embedded_cases(index.encoder, windows, seed=1, scenes=min(1500, windows // 20))
    asked = embedded_cases(index.encoder, 5 * QUERIES, seed=2, scenes=400)
    return compared(stored, asked.vectors[::5].copy(), index.calibration)


def compared(stored: Embedded, queries: NDArray[np.float32], vote: Calibration) -> Comparison:
    start = time.perf_counter()
    search = VectorSearch.build(stored.vectors)
    build_seconds = time.perf_counter() - start
    flat, everything = VectorSearch(stored.vectors), np.ones(len(stored.vectors), bool)

    def cases(label: int | None = None) -> list[EligibleCases]:
        eligible = np.ones(len(stored.labels), bool) if label is None else stored.labels == label
        return [EligibleCases(each, stored.case_of_window, eligible) for each in (search, flat)]

    ours, exact = cases()
    decisions = [
        stored.labels[each.nearest(queries, vote.k).cases].mean(axis=1) >= vote.threshold
        for each in (ours, exact)
    ]
    found, true = (each.among(everything)(queries, 10)[1] for each in (search, flat))
    by_label, same, other = [cases(0), cases(1)], [], []
    for label, pair in enumerate(by_label):
        recalls = _recalls(
            *(each.nearest(queries[:: len(queries) // _LABEL_QUERIES], 10).cases for each in pair)
        )
        voted = decisions[1][:: len(queries) // _LABEL_QUERIES] == label
        same += recalls[voted].tolist()
        other += recalls[~voted].tolist()
    flat_search = flat.among(everything)
    return Comparison(
        dimensions=queries.shape[1],
        milliseconds=_milliseconds_each(lambda: ours.nearest(queries[:BATCH], vote.k)),
        flat_milliseconds=_milliseconds_each(lambda: flat_search(queries[:BATCH], vote.k)),
        megabytes=_megabytes(search),
        flat_megabytes=_megabytes(flat),
        build_seconds=build_seconds,
        recall=float(_recalls(found, true).mean()),
        agreement=float(np.mean(decisions[0] == decisions[1])),
        positive=float(decisions[1].mean()),
        label_milliseconds=_milliseconds_each(lambda: by_label[1][0].nearest(queries[:BATCH], 10)),
        label_recall=(float(np.mean(same)), float(np.mean(other))),
    )


def _recalls(found: NDArray[np.int64], true: NDArray[np.int64]) -> NDArray[np.float64]:
    return (true[:, :, None] == found[:, None]).any(axis=2).mean(axis=1)


def _milliseconds_each(search: Callable[[], object]) -> float:
    """CPU time on one thread, the best of three."""
    threads, times = faiss.omp_get_max_threads(), []
    faiss.omp_set_num_threads(1)
    for _ in range(3):
        start = time.process_time()
        search()
        times.append(1000 * (time.process_time() - start) / BATCH)
    faiss.omp_set_num_threads(threads)
    return min(times)


def _megabytes(search: VectorSearch) -> float:
    with TemporaryDirectory() as folder:
        search.save(Path(folder, "vectors"), "")
        return Path(folder, "vectors").stat().st_size / 1e6
