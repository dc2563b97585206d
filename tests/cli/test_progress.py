"""Progress on a terminal."""

import contextlib
import os
import pty
import select
import signal

from runtime.instances import endless_with_models
from runtime.processes import PATIENCE

HIDE_CURSOR, SHOW_CURSOR = b"\x1b[?25l", b"\x1b[?25h"


def test_a_terminal_shows_the_phase_and_gets_its_cursor_back(saved, started):
    screen, terminal = pty.openpty()
    process = started("partition", saved(endless_with_models()), stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while b"enumerating small components, " not in shown:
        assert select.select([screen], [], [], PATIENCE)[0]
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    with contextlib.suppress(OSError):  # how a terminal ends
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    assert shown.rindex(SHOW_CURSOR) > shown.rindex(HIDE_CURSOR)
    assert "\x1b" not in process.stdout.read()
