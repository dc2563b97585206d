"""What can go wrong in finding or running an encoding."""


class EncodingError(ValueError):
    """An encoding is unknown or broken, or was given a malformed sum."""


class ClauseLimitError(EncodingError):
    """An encoding would write more clauses than it is allowed."""
