"""Models drawn in proportion to their weight."""
