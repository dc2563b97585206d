"""Watching processes through Linux's /proc."""

import contextlib
import os
import time
from pathlib import Path

PATIENCE = 30
STOP_SECONDS = 2


def eventually(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def _table():
    """Number, state, parent and group of every process."""
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError):
            state, parent, group = Path(f"/proc/{name}/stat").read_text().rpartition(")")[2].split()[:3]
            yield int(name), state, int(parent), int(group)


def children(of=None):
    """Zombies too, since they are the parent's to reap."""
    return {pid for pid, _, parent, _ in _table() if parent == (of or os.getpid())}


def living_members(of):
    return {pid for pid, state, _, group in _table() if group == of and state not in "ZX"}
