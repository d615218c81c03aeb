"""Spots what looks like a name, a record number or a date in a report. It is a net, not a guarantee."""

import re

_WORD = r"[A-ZÀ-ÖØ-Þ](?:[a-zß-öø-ÿ]+|['’][A-Z][a-z]+)"
_MONTH = (
    r"(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:t|tember)?"
    r"|Oct(?:ober)?|Nov(?:ember)?|Dec(?:ember)?)"
)
_DAY, _YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:19|20)\d\d"
_NO_UNIT = r"(?!\s?(?i:hz|[uµμm]v|ms|s|sec\w*|min\w*|mg|%)(?![a-zA-Z]))"
# Capitalised words that follow "Patient" in headings and in title case.
_NOT_A_NAME = (
    r"(?!(?:Awake|Asleep|Alert|Drowsy|Sleep\w*|Sedat\w+|Intubated|Comatose|Unresponsive|Event\w*|Push\w*|Button"
    r"|State|Status|History|Info\w*|Move\w*|Moving|Eyes?|Is|Was|Has|Had|With|In|On|Not?|The|Normal|Abnormal|Left"
    r"|Right|Adult|Male|Female|Unknown|Anonym\w+|Redacted|Removed|Age|Name|\w+ing|\w{4,}ed)\b)"
)
_PATTERNS = {
    "a name": (
        rf"\b(?:Mr|Mrs|Miss|Dr|Prof|Herr|Frau|Mme|Sra)\.? ?(?:[A-Z]\. ?)*(?<=[ .])(?:{_WORD}|[A-Z]{{3,}})",
        rf"(?<!\d)(?<!\d )\bMs\.? {_WORD}",
        rf"(?i:\b(?:patient(?:'s)?|first|last|family|full) name|\bsurname|(?<!\w )\bname) ?[:=] ?{_NOT_A_NAME}[A-Z]",
        rf"\b(?i:patient|pt\.?)[:,]? {_NOT_A_NAME}(?:{_WORD}|[A-Z]\.),? {_NOT_A_NAME}{_WORD}",
        rf"\b(?i:signed|read|reported|interpreted|reviewed|dictated|referred) by:? (?:{_WORD}|[A-Z]\.) {_WORD}",
        rf"\b{_WORD}, (?:MD|M\.D\.|PhD|MBBS)(?!\w)",
        rf"\b{_WORD} {_WORD}(?:,| is an?) \d{{1,3}}[- ](?:years?[- ]old|y/?o\b)",
        r"姓\s?名\s?[:：]\s?\w",
        r"\w@[\w-]{1,60}\.[a-z]{2}",
    ),
    "a record number": (
        r"(?i:\b(?:mrn|ssn|nhs|id|accession|(?:record|chart|hospital|case|patient|study|eeg) ?(?:no|number|#)))"
        r"[ .:#=-]{0,3}[A-Z]{0,4}-?\d[\d -]{2,}\d",
        rf"(?<![\d.,])\d{{6,}}(?![.,]?\d){_NO_UNIT}",
        r"(?<![\d-])\d{3}-\d{2,3}-\d{4}(?![\d-])",
        r"(?:住院|门诊|病历|病案)号\s?[:：]?\s?[A-Z]*\d",
    ),
    "a date": (
        rf"(?<![\d./-]){_YEAR}([-/.]){_DAY}\1{_DAY}(?!\d)",
        rf"(?<![\d./-]){_DAY}([-/.]){_DAY}\1{_YEAR}(?!\d)",
        # With a short year, only in forms that a list of flash rates does not take.
        rf"(?<![\d./-])(?:\d\d\.\d\d\.|0\d/\d\d/|\d\d/0\d/)\d\d(?![./]?\d){_NO_UNIT}",
        rf"(?i:\b(?:on|dated?|dob|born|from|since)):? {_DAY}/{_DAY}/\d\d(?!/?\d){_NO_UNIT}",
        rf"(?<![\w.-]){_DAY}(?:st|nd|rd|th)?(?: of)?[ -]{_MONTH}\b(?! [a-z])",
        rf"(?<![\w.]){_DAY}[ -]?(?i:{_MONTH})[ ,-]{{0,2}}{_YEAR}\b",
        rf"\b{_MONTH}\.? (?:{_YEAR}|{_DAY}(?:st|nd|rd|th)?)\b(?![-.]\d){_NO_UNIT}",
        r"\d{4}\s?年\s?\d{1,2}\s?月",
    ),
}
_COMPILED = {kind: [re.compile(pattern) for pattern in patterns] for kind, patterns in _PATTERNS.items()}


def identifiers_in(report: str) -> list[str]:
    """The kinds found, such as "a date"; never the text itself."""
    return [kind for kind, patterns in _COMPILED.items() if any(p.search(report) for p in patterns)]
