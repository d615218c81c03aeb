"""The FAISS search: which kind is used, and its file, which is only a cache of SQLite's vectors."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ied_rag.encoders.runtime import Embeddings
from ied_rag.store.approximate import KIND, Compressed, Search

#: Beyond this many windows, an exact search takes longer than the rest of a report.
MAX_EXACT_WINDOWS = 50_000
#: How the file of a flat index begins. FAISS is never given another kind: some name other files.
_EXACT_KIND = b"IxFI"
_SEAL_BYTES = 32


class VectorSearch:
    """Inner-product search over windows: exact in a small index, approximate in a large one."""

    def __init__(self, held: Embeddings | Compressed) -> None:
        self.held = held

    @property
    def exact(self) -> bool:
        return not isinstance(self.held, Compressed)

    @classmethod
    def build(cls, vectors: Embeddings) -> "VectorSearch":
        return cls(Compressed.trained(vectors) if len(vectors) > MAX_EXACT_WINDOWS else vectors)

    def grown(self, vectors: Embeddings) -> "VectorSearch":
        """The search over `vectors`, which begin with this one's. It is trained again only if it must be."""
        held = (
            self.held.extended(vectors[len(self.held.lists) :]) if isinstance(self.held, Compressed) else None
        )
        return self.build(vectors) if held is None else VectorSearch(held)

    @classmethod
    def load(cls, path: Path, version: str, windows: int, dimensions: int) -> "VectorSearch | None":
        """None unless the file is whole and was made from this `version` of the database."""
        import faiss

        try:
            if not path.is_file() or path.stat().st_size > 8 * windows * dimensions + (1 << 20):
                return None
            content = memoryview(path.read_bytes())
            data = content[:-_SEAL_BYTES]
            if bytes(data[:4]) not in (_EXACT_KIND, KIND) or content[-_SEAL_BYTES:] != _seal(version, data):
                return None
            if data[:4] == KIND:
                return cls(Compressed.from_bytes(data, windows, dimensions))
            # From bytes, since FAISS cannot open every path on Windows.
            index = faiss.deserialize_index(np.frombuffer(data, np.uint8))
        except (OSError, RuntimeError, MemoryError, ValueError):
            return None
        return (
            cls(index.reconstruct_n(0, windows)) if (index.ntotal, index.d) == (windows, dimensions) else None
        )

    def save(self, path: Path, version: str) -> None:
        import faiss

        held = self.held
        data = held.to_bytes() if isinstance(held, Compressed) else faiss.serialize_index(_flat(held)).data
        with path.open("wb") as file:
            file.write(data)
            file.write(_seal(version, data))

    def among(self, allowed: NDArray[np.bool_]) -> Search:
        """A search of the `allowed` windows alone. It is a copy, since FAISS's own filters are slow."""
        import faiss

        # By default FAISS compares a block of a few hundred queries one by one, up to seven times slower.
        faiss.cvar.distance_compute_blas_threshold = min(faiss.cvar.distance_compute_blas_threshold, 1024)
        if isinstance(self.held, Compressed):
            return self.held.among(allowed)
        kept = np.flatnonzero(allowed)
        part, numbers = _flat(self.held[kept]), np.append(kept, -1)

        def search(queries: Embeddings, depth: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
            similarities, hits = part.search(queries, depth)
            return similarities, numbers[hits]

        return search


def _flat(vectors: Embeddings) -> Any:
    import faiss

    index = faiss.IndexFlatIP(vectors.shape[1])
    index.add(vectors)
    return index


def _seal(version: str, data: memoryview) -> bytes:
    digest = hashlib.sha256(version.encode())
    digest.update(data)
    return digest.digest()
