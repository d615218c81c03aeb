"""An excerpt's signal as bytes: rounded, differenced, split into byte planes and deflated."""

import zlib

import numpy as np

from ied_rag.recording.electrodes import ELECTRODES
from ied_rag.recording.model import Signal

#: In µV: below the noise of a clinical amplifier.
STEP = 0.25
#: A minute; it bounds what a damaged row can make us allocate.
MAX_SAMPLES = 7500
_LARGEST = 32767


def encode(signal: Signal, step: float = STEP) -> tuple[bytes, float]:
    """The bytes, and the step used: coarser than `step` only where 16 bits would overflow."""
    if len(signal) != len(ELECTRODES) or not 0 < signal.shape[1] <= MAX_SAMPLES:
        raise ValueError(f"an excerpt of shape {signal.shape}")
    if not (step > 0 and np.isfinite(signal).all()):
        raise ValueError("a signal that is not finite, or a step that is not positive")
    peak = float(np.abs(signal).max())
    while peak / step > _LARGEST:
        step *= 2
    levels = np.rint(signal / np.float64(step)).astype(np.int16)
    # Differences wrap around in 16 bits, and so does the sum that undoes them.
    changes = np.diff(levels, axis=1, prepend=np.int16(0))
    folded = ((changes << 1) ^ (changes >> 15)).astype("<i2", order="C")
    low, high = folded.view(np.uint8).reshape(-1, 2).T
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    # A block for each plane, so that each gets a code table of its own.
    data = deflater.compress(low.tobytes()) + deflater.flush(zlib.Z_BLOCK)
    return data + deflater.compress(high.tobytes()) + deflater.flush(), step


def decode(data: bytes, samples: int, step: float) -> Signal:
    """Raises ValueError or zlib.error on damaged bytes."""
    if not 0 < samples <= MAX_SAMPLES:
        raise ValueError(f"an excerpt of {samples} samples")
    inflater = zlib.decompressobj()
    planes = inflater.decompress(data, 2 * len(ELECTRODES) * samples + 1)
    if not inflater.eof:
        raise ValueError("a signal of the wrong length")
    low, high = np.frombuffer(planes, np.uint8).reshape(2, len(ELECTRODES), samples)
    folded = (high.astype(np.uint16) << 8) | low
    changes = (folded >> 1).view(np.int16) ^ -(folded & 1).view(np.int16)
    return np.cumsum(changes, axis=1, dtype=np.int16) * np.float32(step)
