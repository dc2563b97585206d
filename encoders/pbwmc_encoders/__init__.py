"""Pseudo-Boolean constraints as clauses: look an encoding up by name, then hand it to a `Limiter`."""

from .errors import ClauseLimitError, EncodingError
from .interface import Encoding, EncodingSink, Group, Sink, Term, Tightener
from .limiter import DEFAULT_CLAUSE_LIMIT, Limiter
from .registry import DEFAULT_ENCODING, get_encoding, list_encodings

__all__ = [
    "DEFAULT_CLAUSE_LIMIT",
    "DEFAULT_ENCODING",
    "ClauseLimitError",
    "Encoding",
    "EncodingError",
    "EncodingSink",
    "Group",
    "Limiter",
    "Sink",
    "Term",
    "Tightener",
    "get_encoding",
    "list_encodings",
]
