"""Tools for studying PB encodings."""
