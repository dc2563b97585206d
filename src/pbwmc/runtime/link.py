"""The working side of a supervised run. Outside one, reports go nowhere and tasks run in place."""

import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pbwmc.runtime.pipe import Pipe

Result = TypeVar("Result")

SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Progress:
    """What a run is doing. `level`, `bands` and `models` describe the hash being searched, if there is one."""

    phase: str
    level: int | None = None
    bands: int = 0
    models: int = 0
    seconds: float = 0.0


@dataclass
class _Link:
    pipe: Pipe
    tasks_at_once: int
    progress: Progress = field(default_factory=lambda: Progress("starting"))
    reported: float = -math.inf
    submitted: int = 0


_link: _Link | None = None  # a supervised process serves one run, so one link is enough


def attach(pipe: Pipe, tasks_at_once: int) -> None:
    global _link
    _link = _Link(pipe, tasks_at_once)


def is_supervised() -> bool:
    return _link is not None


def report_phase(phase: str) -> None:
    if _link and phase != _link.progress.phase:
        _link.progress = Progress(phase)
        _link.pipe.send(("progress", _link.progress))


def report_search(**counters: Any) -> None:
    if _link and (now := time.monotonic()) > _link.reported + SECONDS_BETWEEN_REPORTS:
        _link.progress, _link.reported = replace(_link.progress, **counters), now
        _link.pipe.send(("progress", _link.progress))


def report_bounds(log2_lower: float = -math.inf, log2_upper: float = math.inf) -> None:
    """Proven bounds on the count that the user asked for."""
    if _link:
        _link.pipe.send(("bounds", (log2_lower, log2_upper)))


def ask_caller(*arguments: Any) -> Any:
    """Run the supervisor's `callback` in the caller's own process, where its side effects belong."""
    assert _link
    _link.pipe.send(("ask", arguments))
    return _link.pipe.receive()


def map_tasks(function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
    """Results in order. Only a few tasks are under way at once, so `calls` may be endless."""
    if not _link or not _link.tasks_at_once:
        yield from (function(*arguments) for arguments in calls)
        return
    waiting: deque[int] = deque()

    def oldest() -> Result:
        assert _link
        _link.pipe.send(("collect", waiting.popleft()))
        result: Result = _link.pipe.receive()
        return result

    for arguments in calls:
        _link.submitted += 1
        waiting.append(_link.submitted)
        _link.pipe.send(("submit", (_link.submitted, pickle.dumps((function, arguments)))))
        if len(waiting) >= _link.tasks_at_once:
            yield oldest()
    while waiting:
        yield oldest()
