"""What a command, working in its own process, asks to have written. All text is made of whole lines."""

from collections.abc import Iterator
from typing import NamedTuple


class Answer(NamedTuple):
    """For standard output."""

    text: str


class Remark(NamedTuple):
    """Like an answer, but left out by --quiet and --json. Each line gets `c o` in front."""

    text: str


class Data(NamedTuple):
    """Samples, rows or a formula: for the output file, or standard output if there is none."""

    text: str
    takes_status_line: bool = False  # whether `s UNKNOWN` may follow it without spoiling the format


class File(NamedTuple):
    path: str
    content: bytes


class Status(NamedTuple):
    code: int


Message = Answer | Remark | Data | File | Status
Messages = Iterator[Message]
