"""The one error that users see."""

import sys
from importlib.util import find_spec


class IedRagError(Exception):
    """Bad input or a missing part. The message gives the cause and the remedy."""


def one_line(text: object) -> str:
    """Another library's message, or a user's value, made fit for an error of ours."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Stop with the install command unless all of `modules` can be imported."""
    if any(find_spec(module) is None for module in modules):
        raise IedRagError(
            f"{purpose} needs the '{extra}' extra. In your clone of ied-rag, run: "
            f'pip install ".[{extra}]" (without a clone: {sys.executable} -m pip install "ied-rag[{extra}]")'
        )
