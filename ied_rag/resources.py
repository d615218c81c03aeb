"""Where the prompts and the starter index lie."""

from pathlib import Path


def shipped(*parts: str) -> Path:
    """A path under `prompts/` or `index/`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    root = package / "shipped" if (package / "shipped").is_dir() else package.parent
    return root.joinpath(*parts)


def starter_index() -> Path:
    return shipped("index", "starter")
