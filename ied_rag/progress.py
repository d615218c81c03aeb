"""Progress on standard error."""

import sys

from tqdm import tqdm


def progress_bar(description: str, total: float | None, unit: str, *, show: bool = True) -> tqdm:
    """A bar that stays silent for short work, and writes seldom when it goes to a file."""
    interval = 0.2 if sys.stderr.isatty() else 15.0
    return tqdm(
        desc=description,
        total=total,
        unit=unit,
        disable=not show,
        delay=2.0,
        mininterval=interval,
        maxinterval=4 * interval,
        leave=False,
    )
