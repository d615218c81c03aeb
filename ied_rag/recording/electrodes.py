"""The 19 electrodes of the 10-20 system. Every signal array has them as rows, in this order."""

from typing import Literal

import numpy as np

Side = Literal["left", "right", "midline"]

# Degrees down from the vertex, and degrees round from the nose towards the right ear.
_ANGLES = {
    "Fp1": (90, -18), "Fp2": (90, 18),
    "F7": (90, -54), "F3": (60, -39), "Fz": (45, 0), "F4": (60, 39), "F8": (90, 54),
    "T3": (90, -90), "C3": (45, -90), "Cz": (0, 0), "C4": (45, 90), "T4": (90, 90),
    "T5": (90, -126), "P3": (60, -141), "Pz": (45, 180), "P4": (60, 141), "T6": (90, 126),
    "O1": (90, -162), "O2": (90, 162),
}  # fmt: skip

ELECTRODES = tuple(_ANGLES)
ROW = {name: row for row, name in enumerate(ELECTRODES)}
MIN_ELECTRODES = 8
#: The newborn montage of Dong et al. (2021), each left electrode before its right one.
NEWBORN = ("F3", "F4", "C3", "C4", "T3", "T4", "P3", "P4")

_down, _round = np.radians(list(_ANGLES.values())).T
#: On a unit sphere: x towards the right ear, y towards the nose, z up.
POSITIONS = np.stack([np.sin(_down) * np.sin(_round), np.sin(_down) * np.cos(_round), np.cos(_down)], axis=1)
#: `signal[MIRROR]` swaps left and right.
MIRROR = np.argmax(POSITIONS @ (POSITIONS * [-1, 1, 1]).T, axis=1)


def side_of(electrode: str) -> Side:
    if electrode.endswith("z"):
        return "midline"
    return "left" if int(electrode[-1]) % 2 else "right"


def region_of(electrode: str) -> str:
    # F7 and F8 lie over the tip of the temporal lobe, and readers name them so.
    if electrode in ("F7", "F8"):
        return "temporal"
    return {"F": "frontal", "T": "temporal", "C": "central", "P": "parietal", "O": "occipital"}[electrode[0]]
