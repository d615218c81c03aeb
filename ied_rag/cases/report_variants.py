"""Rewrites a report so that it stays true of a mirrored or stretched signal. Used in training only."""

import re

_OPPOSITE = {"left": "right", "right": "left", "左": "右", "右": "左"}
_SIDED = re.compile(
    # 左右 means "about" or "both", and names no side.
    r"左右|[左右]|(?<![a-z])(?:left|right)(?![a-z])"
    r"|(?<![a-z0-9])(?P<site>fp|af|f[ct]?|t[p]?|c[p]?|p[o]?|o|a|m|sp)(?P<number>10|[1-9])(?![0-9a-z])",
    re.IGNORECASE,
)
_KNOWN_LANGUAGE = re.compile(
    r"\b(the|and|with|over|discharges?|activity|background|left|right|generali[sz]ed|slowing)\b|[\u4e00-\u9fff]",
    re.IGNORECASE,
)
# Ways of naming a side that we cannot turn round with certainty.
_UNSURE_SIDE = re.compile(
    r"(?<![a-z])([lr]t?|[lr][hft]|li|re|sx|dx|sin|dext\w*|sinist\w*|link\w*|recht\w*|gauche|droite?|izq\w*"
    r"|derech\w*|destr[oa]|esquerd\w*|direit\w*|(left|right)[a-z]+|dominant hemisphere)(?![a-z])"
    r"|[\u0370-\u1fff\uac00-\ud7af]",
    re.IGNORECASE,
)
_RATE = re.compile(r"\s+at (about |around )?\d+([.,]\d+)?(\s*(-|–|to)\s*\d+([.,]\d+)?)?\s*Hz", re.IGNORECASE)
_ANY_RATE = re.compile(r"\d\s*(hz|hertz|cps|c/s|/\s*s|per second|ms\b|赫)", re.IGNORECASE)
_PLACE = re.compile(
    r"\s+(over|in|on|from) the (left|right)( [\w-]+){0,2}? (hemisphere|region|lobe|side)s?", re.IGNORECASE
)


def mirrored(report: str) -> str | None:
    """The report with left and right swapped, or None where we cannot be sure of finding every side."""
    if not _KNOWN_LANGUAGE.search(report) or _UNSURE_SIDE.search(report):
        return None
    return _SIDED.sub(_other_side, report)


def _other_side(match: re.Match[str]) -> str:
    word = match[0]
    if match["site"]:
        number = int(match["number"])
        return f"{match['site']}{number + 1 if number % 2 else number - 1}"
    other = _OPPOSITE.get(word.lower(), word)
    return other.upper() if word.isupper() else other.capitalize() if word[0].isupper() else other


def without_rate(report: str) -> str:
    return _RATE.sub("", report)


def names_a_rate(report: str) -> bool:
    return _ANY_RATE.search(report) is not None


def without_place(report: str) -> str:
    return _PLACE.sub("", report)
