"""Simulated EEG: backgrounds, epileptiform discharges and their look-alikes. See docs/simulation.md."""

from ied_rag.cases.simulation.backgrounds import BACKGROUNDS, Background, background
from ied_rag.cases.simulation.edf import write_edf
from ied_rag.cases.simulation.patterns import PATTERNS, Finding, add_pattern
from ied_rag.cases.simulation.reports import describe
from ied_rag.cases.simulation.scenes import random_scene, simulated_cases, simulated_recording

__all__ = [
    "BACKGROUNDS",
    "PATTERNS",
    "Background",
    "Finding",
    "add_pattern",
    "background",
    "describe",
    "random_scene",
    "simulated_cases",
    "simulated_recording",
    "write_edf",
]
