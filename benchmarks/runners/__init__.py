"""Scripts that are measured as processes. A peer's imports nothing else of weight, and prints the log10 count last."""
