"""Describes an index, and checks every byte that it relies on."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ied_rag.store.folder import DATABASE_FILE
from ied_rag.store.index import CaseIndex
from ied_rag.store.manifest import FORMAT_VERSION


def describe(index: CaseIndex) -> dict[str, Any]:
    """Fit for JSON. It names no patient: lists in the provenance are given as their lengths."""
    paths = [index.path / DATABASE_FILE, *(index.path / name for name in index.manifest.files)]
    return {
        "path": str(index.path),
        "format": FORMAT_VERSION,
        "version": index.version,
        "model_version": index.model_version,
        "cases": len(index.cases),
        "positive_cases": int(index.labels.sum()),
        "simulated_cases": sum(case.simulated for case in index.cases),
        "patients": len({case.patient for case in index.cases}),
        "distinct_reports": len({case.report for case in index.cases}),
        "windows": len(index.case_of_window),
        "bytes": sum(path.stat().st_size for path in paths if path.is_file()),
        "encoder": asdict(index.spec),
        "calibration": asdict(index.calibration),
        "training": {
            key: len(value) if isinstance(value, list) else value for key, value in index.training.items()
        },
    }


def verify(path: str | Path) -> dict[str, Any]:
    """The description of an index whose model files, tables, vectors and signals are all whole."""
    with CaseIndex.open(path) as index:
        index.check_model_files()
        index.database.check_structure()
        index.database.vectors(index.spec.dimensions)
        for case in index.cases:
            index.excerpts(case.id)
        return describe(index)
