"""One analysis for each section of the draft."""
