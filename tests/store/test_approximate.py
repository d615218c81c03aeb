import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ied_rag.store import approximate, vectors
from ied_rag.store.description import verify
from ied_rag.store.editing import add_cases, remove_cases
from ied_rag.store.index import CaseIndex
from ied_rag.store.neighbours import EligibleCases
from ied_rag.store.vectors import VectorSearch
from tests.tiny_encoder import make_case, make_index

CASES = 1500


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(vectors, "MAX_EXACT_WINDOWS", 50)
    monkeypatch.setattr(approximate, "_PROBED", 12)
    monkeypatch.setattr(approximate, "_COMPARED_PER_HIT", 4)


def windows_of(owner, dimensions, seed=0):
    """On a curved surface of few dimensions, as embeddings are. Odd cases lie far from even ones."""
    rng = np.random.default_rng(seed)
    hidden = rng.normal(size=(owner.max() + 1, 5))[owner] + rng.normal(0, 0.2, (len(owner), 5))
    hidden[:, 0] += 8 * (owner % 2) - 4
    found = np.tanh(hidden @ np.random.default_rng(0).normal(0, 0.3, (5, dimensions))).astype(np.float32)
    return found / np.linalg.norm(found, axis=1, keepdims=True)


def content(search, tmp_path):
    search.save(tmp_path / "saved", "v")
    return (tmp_path / "saved").read_bytes()


def centres(search):
    return search.held.centres


@pytest.mark.parametrize("dimensions", [64, 512])
def test_every_filter_finds_distinct_eligible_cases_and_nearly_the_best(dimensions, tmp_path):
    owner = np.repeat(np.arange(CASES), [90] * 5 + [3] * (CASES - 5))
    stored, number = windows_of(owner, dimensions), np.arange(CASES)
    queries = np.vstack([windows_of(np.arange(60), dimensions, 1), stored[:450:90]])
    search = VectorSearch.build(stored)
    assert not search.exact and len(content(search, tmp_path)) < 0.75 * stored.nbytes
    best = np.maximum.reduceat(queries @ stored.T, np.searchsorted(owner, number), axis=1)
    for among, without in product((number >= 0, number % 2 == 1, number % 400 == 7), ([], range(300))):
        found, eligible = EligibleCases(search, owner, among).nearest(queries, 10, without), among.copy()
        eligible[without] = False
        true = np.argsort(-np.where(eligible, best, -2), axis=1)[:, : min(10, eligible.sum())]
        assert found.cases.shape == true.shape and eligible[found.cases].all()
        assert all(len(set(row)) == len(row) for row in found.cases)
        assert (true[:, :, None] == found.cases[:, None]).any(axis=2).mean() > 0.95
        actual = np.take_along_axis(queries @ stored.T, found.windows, 1)
        np.testing.assert_allclose(found.similarities, actual, atol=3e-4)


def test_it_is_repeatable_and_a_query_does_not_depend_on_its_batch(tmp_path):
    owner = np.arange(3000) // 3
    stored = windows_of(owner, 64)
    search = VectorSearch.build(stored)
    assert content(search, tmp_path) == content(VectorSearch.build(stored), tmp_path)
    loaded = VectorSearch.load(tmp_path / "saved", "v", 3000, 64)
    queries, every = windows_of(np.arange(40), 64, 1), np.ones(1000, bool)
    together = EligibleCases(search, owner, every).nearest(queries, 5).cases
    cases = EligibleCases(loaded, owner, every)
    assert np.array_equal(together, np.vstack([cases.nearest(query[None], 5).cases for query in queries]))


def test_growing_trains_again_only_for_twice_as_many_or_unlike_windows():
    stored = windows_of(np.arange(7000), 64)
    search = VectorSearch.build(stored[:3000])
    grown = search.grown(stored[:4000])
    assert np.array_equal(centres(grown), centres(search)) and len(search.held.lists) == 3000
    assert grown.among(np.ones(4000, bool))(stored[3990:4000], 1)[1].ravel().tolist() == [*range(3990, 4000)]
    assert len(centres(grown.grown(stored))) > len(centres(search))
    unlike = np.vstack([stored[:3000], np.eye(64, dtype=np.float32)])
    assert not np.array_equal(centres(search.grown(unlike)), centres(search))


def test_a_cache_whose_arrays_do_not_fit_is_not_loaded(tmp_path):
    held = VectorSearch.build(windows_of(np.arange(200), 64)).held
    for change in (
        {"lists": held.lists + 99},
        {"codes": held.codes[1:]},
        {"levels": held.levels.astype("f2")},
        {},
    ):
        VectorSearch(replace(held, **change)).save(tmp_path / "saved", "v")
        assert (VectorSearch.load(tmp_path / "saved", "v", 200, 64) is None) == bool(change)


def test_an_index_switches_by_size_as_cases_come_and_go(tmp_path):
    path = make_index(tmp_path / "index", map(make_case, range(16)))
    trained = []
    for change, exact in [
        (lambda: None, True),
        (lambda: add_cases(path, map(make_case, range(16, 18))), False),
        (lambda: remove_cases(path, case="case-003"), False),
        (lambda: shutil.copyfile(path / "manifest.json", path / "vectors.faiss"), False),
        (lambda: remove_cases(path, case="case-005"), True),
    ]:
        change()
        with CaseIndex.open(path) as index:
            assert index.search.exact == exact and verify(path)["cases"] == len(index.cases)
            last = index.database.vectors(18)[-1:]
            assert index.nearest(last, 1).cases.tolist() == [[len(index.cases) - 1]]
            others = index.nearest(last, 99, label=1, exclude_patient=index.cases[-1].patient).cases[0]
            assert sorted(others) == np.flatnonzero(index.labels[:-1]).tolist()
            trained += [] if exact else [centres(index.search)]
    assert not np.array_equal(trained[0], trained[1]) and np.array_equal(trained[1], trained[2])
