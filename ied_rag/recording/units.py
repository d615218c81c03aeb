"""The factor that turns each channel into µV, from its header and from what scalp EEG can measure."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import median_low

from ied_rag.errors import IedRagError, one_line
from ied_rag.recording.source import Refusal

MICROVOLTS = {"nV": 1e-3, "µV": 1.0, "mV": 1e3, "V": 1e6}

# Of the typical channel, in µV RMS from 1 to 30 Hz.
USUAL = (1.5, 300.0)
POSSIBLE = (0.5, 1000.0)
# Narrower, so that a suppressed EEG is never blown up into a large one.
REPAIRABLE = (2.0, 150.0)
# After severe asphyxia, little but the amplifier's noise is left.
_INACTIVE = (0.1, POSSIBLE[0])
# Not nV: hardly any recorder writes it, and it would pass off loose electrodes as EEG.
_GUESSES = ("µV", "mV", "V")
# Fewer channels than this do not decide whether a file is refused.
_QUORUM = 3


def parse_unit(text: str) -> str | None:
    """A key of `MICROVOLTS`, or None. Any garbled character before the V was a µ in some encoding."""
    match = re.fullmatch(
        r"(|n|nano|m|milli|u|micro|mc|\?+|[^\x00-\x7f]+) ?v(olts?)?", text.strip(" []()\0").lower()
    )
    if not match:
        return None
    return {"": "V", "n": "nV", "nano": "nV", "m": "mV", "milli": "mV"}.get(match[1], "µV")


def is_other_quantity(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)[km]?(ohms?|Ω)|%|bpm|hz|db|mmhg|deg ?c|°c|.?v(\^?2|²).*", text.strip()))


def chosen_unit(text: str) -> str:
    """The value of --unit."""
    unit = parse_unit(text)
    if unit is None:
        raise IedRagError(f"--unit: '{one_line(text)}' is not a unit. Use uV, mV, V or nV.")
    return unit


def decide_units(
    stated: Mapping[int, str | None],
    amplitudes: Mapping[int, float],
    override: str | None,
    newborn: bool = False,
) -> tuple[dict[str | None, str], list[str]]:
    """For each unit that the header states for EEG channels, the one to believe; and warnings.

    Channels with one stated unit are judged together by their median, which one wild channel cannot move.
    """
    members = defaultdict(list)
    for channel, unit in stated.items():
        members[unit].append(amplitudes[channel])
    believed, warnings = {}, []
    for unit, values in members.items():
        believed[unit] = override or unit or "µV"
        if not (live := [value for value in values if value > 0]):
            continue
        stored = median_low(live)
        claim = f"as {believed[unit]} the EEG would measure {_shown(stored, believed[unit])}"
        decisive = len(live) >= _QUORUM
        inactive = newborn and unit == "µV" and _within(stored, unit, _INACTIVE)
        if not override and not inactive and not _within(stored, believed[unit], POSSIBLE):
            header = f"The header gives {f'the unit {unit}' if unit else 'no known unit'}"
            if fitting := [guess for guess in _GUESSES if _within(stored, guess, REPAIRABLE)]:
                believed[unit] = fitting[0]
                warnings.append(
                    f"{header} for {len(values)} of the channels, and {claim}, which is implausible. "
                    f"They were read as {fitting[0]} ({_shown(stored, fitting[0])}); if that is wrong, give --unit."
                )
                continue
            if decisive:
                raise Refusal(
                    f"the amplitude is implausible: {claim}, and no other unit clearly fits. "
                    "Check the recording, and give its unit with --unit (uV, mV, V or nV)."
                )
        if not override and unit is None:
            warnings.append(
                f"The header gives no known unit for {len(values)} of the channels. "
                f"They were read as µV ({_shown(stored, 'µV')}); if that is wrong, give --unit."
            )
        if decisive and not _within(stored, believed[unit], USUAL):
            verdict = "unusual" if _within(stored, believed[unit], POSSIBLE) else "implausible"
            warnings.append(
                f"The amplitude is {verdict}: read as {believed[unit]}, the EEG measures "
                f"{_shown(stored, believed[unit])}. Check the recording and its unit (--unit)."
            )
    return believed, warnings


def _within(stored: float, unit: str, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= stored * MICROVOLTS[unit] <= bounds[1]


def _shown(stored: float, unit: str) -> str:
    value = stored * MICROVOLTS[unit]
    return f"{value:,.0f} µV RMS" if 10 <= value < 1e12 else f"{value:.2g} µV RMS"
