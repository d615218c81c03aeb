"""Report-labelled cases and their sources."""
