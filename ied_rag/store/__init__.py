"""The case index on disk: SQLite and FAISS."""
