"""Readers' credentials. Passwords are drawn at random, so a fast hash keeps them as safe as a slow one."""

import hashlib
import hmac
import secrets

from ied_rag.errors import IedRagError
from ied_rag.service.database import Connection, Database

MAX_NAME = 80


def checked_name(name: str) -> str:
    name = name.strip()
    if not (0 < len(name) <= MAX_NAME and name.isprintable()) or ":" in name:
        raise IedRagError(f"A reader's name has 1 to {MAX_NAME} printable characters, and no colon.")
    return name


def add_reader(database: Database, name: str) -> str:
    """Gives the new password, which replaces any earlier one."""
    password = secrets.token_urlsafe(18)
    with database.transaction(write=True) as connection:
        connection.execute("REPLACE INTO readers VALUES (?, ?)", (checked_name(name), _digest(password)))
    return password


def remove_reader(database: Database, name: str) -> None:
    with database.transaction(write=True) as connection:
        if not connection.execute("DELETE FROM readers WHERE name = ?", (checked_name(name),)).rowcount:
            raise IedRagError(f"There is no reader {name!r}. Check the name, letter for letter.")


def any_reader(connection: Connection) -> bool:
    return connection.execute("SELECT 1 FROM readers").fetchone() is not None


def is_reader(connection: Connection, name: str, password: str) -> bool:
    row = connection.execute("SELECT digest FROM readers WHERE name = ?", (name,)).fetchone()
    return hmac.compare_digest(row["digest"] if row else "", _digest(password))


def _digest(password: str) -> str:
    return "sha256:" + hashlib.sha256(password.encode()).hexdigest()
