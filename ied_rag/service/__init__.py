"""The review service: an HTTP API and a reading station in the browser. See docs/review.md."""
