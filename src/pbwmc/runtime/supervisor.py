"""Run work in a forked process, so that a limit or a signal can end it in any phase.

Native code cannot be relied on to stop. CryptoMiniSat even takes over SIGINT during each call, and forgets a signal
that comes just before an answer. So the work runs with signals blocked, and the caller, who only waits, kills it.
"""

import contextlib
import gc
import math
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from pbwmc.errors import PbwmcError, TimeLimitError
from pbwmc.numbers import LOG10_OF_2
from pbwmc.runtime import link
from pbwmc.runtime.pipe import Pipe, pipe_pair

if TYPE_CHECKING:
    from pbwmc.runtime.workers import Workers

Item = TypeVar("Item")

POLL_SECONDS = 0.05
HEARTBEAT_SECONDS = 0.2
PR_SET_PDEATHSIG = 1
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGALRM}

# A fork copies other threads' locks as they stand, so no thread of ours imports or forks during another's fork.
FORK_LOCK = threading.RLock()


@dataclass
class Supervisor:
    timeout: float | None = None
    on_progress: Callable[[link.Progress], None] | None = None
    callback: Callable[..., Any] | None = None
    workers: "Workers | None" = None
    cancelled: threading.Event | None = None
    started: float = field(default_factory=time.monotonic)
    log10_lower: float = -math.inf
    log10_upper: float = math.inf
    progress: link.Progress | None = None
    _reported: float = 0.0

    def call(self, work: Callable[[], Item]) -> Item:
        (result,) = self.stream(lambda: [work()])
        return result

    def stream(self, work: Callable[[], Iterable[Item]]) -> Generator[Item, None, None]:
        """The items of `work()`. The process waits while they are not taken, and ends with this generator."""
        pid = 0
        with FORK_LOCK:
            ours, theirs = pipe_pair()
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
            try:
                parent, pid = os.getpid(), _fork()
                if not pid:
                    ours.close()
                    _serve(work, theirs, parent, self.workers.tasks_at_once if self.workers else 0)
            except OSError as error:
                ours.close()
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                raise PbwmcError(f"cannot start a process: {error.strerror}") from None
            finally:
                theirs.close()
        try:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            yield from self._listen(ours, pid)
        finally:
            if os.getpid() == parent:  # a later fork inherits this generator, but not the process
                with contextlib.suppress(ProcessLookupError, ChildProcessError):
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
                ours.close()

    def _listen(self, pipe: Pipe, pid: int) -> Generator[Any, None, None]:
        while True:
            kind, content = self._next_message(pipe, pid)
            if kind == "done":
                return
            if kind == "item":
                yield content
            elif kind == "error":
                raise content
            elif kind == "warning":
                warnings.warn(content, stacklevel=4)
            elif kind == "bounds":
                self.log10_lower = max(self.log10_lower, content[0] * LOG10_OF_2)
                self.log10_upper = min(self.log10_upper, content[1] * LOG10_OF_2)
            elif kind == "progress":
                self.progress = content
                self._report()
            elif kind == "ask" and self.callback:
                _reply(pipe, self.callback(*content))
            elif kind == "submit" and self.workers:
                self.workers.submit(*content, self.seconds_left())
            elif kind == "collect" and self.workers:
                _reply(pipe, self.workers.collect(content, self.check))

    def _next_message(self, pipe: Pipe, pid: int) -> Any:
        self.check()
        # Another fork may hold the pipe open, so a death need not show as its end.
        while not pipe.ready(POLL_SECONDS) and not _ending(pid, os.WNOHANG):
            self.check()
        with contextlib.suppress(EOFError):
            if pipe.ready(0):
                return pipe.receive()
        raise PbwmcError(f"a worker process died ({_ending(pid, 0)})")

    def _report(self) -> None:
        self._reported = time.monotonic()
        if self.on_progress and self.progress:
            self.on_progress(replace(self.progress, seconds=self._reported - self.started))

    def seconds_left(self) -> float | None:
        return None if self.timeout is None else self.started + self.timeout - time.monotonic()

    def check(self) -> None:
        if self.cancelled and self.cancelled.is_set():
            raise PbwmcError("the run was cancelled")
        if (left := self.seconds_left()) is not None and left <= 0:
            raise self.time_limit_error()
        if time.monotonic() > self._reported + HEARTBEAT_SECONDS:  # a long solver call reports nothing itself
            self._report()

    def time_limit_error(self) -> TimeLimitError:
        error = TimeLimitError(f"the time limit of {self.timeout:g} s passed")
        error.log10_lower, error.log10_upper = self.log10_lower, self.log10_upper
        return error


def _fork() -> int:
    with warnings.catch_warnings():  # from 3.12 on, Python warns of any other thread, even numpy's idle ones
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def _reply(pipe: Pipe, answer: Any) -> None:
    with contextlib.suppress(BrokenPipeError):  # the next message reports the death
        pipe.send(answer)


def _ending(pid: int, flags: int) -> str | None:
    """How the process ended, if it has. It stays unreaped, so that its number cannot be reused before the kill."""
    try:
        status = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT | flags)
    except ChildProcessError:
        return "cause unknown"
    if status is None:
        return None
    if status.si_code == os.CLD_EXITED:
        return f"exit status {status.si_status}"
    hint = ", which often means that memory ran out" if status.si_status == signal.SIGKILL else ""
    return f"signal {status.si_status}: {signal.strsignal(status.si_status)}{hint}"


def _serve(work: Callable[[], Iterable[Any]], pipe: Pipe, parent: int, tasks_at_once: int) -> NoReturn:
    status = 1
    try:
        gc.freeze()  # the caller's objects must not be finalised here, nor copied by being scanned
        gc.set_threshold(100_000, 50, 1000)  # the work builds millions of tuples and hardly any cycles
        os.dup2(2, 1)  # solvers print
        sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False, errors="replace")  # noqa: SIM115
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()
        if link.is_supervised() and sys.platform == "linux":
            import ctypes

            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)  # a killed parent cannot wait for the poll
        link.attach(pipe, tasks_at_once)
        warnings.showwarning = lambda message, *_, **__: pipe.send(("warning", message))
        try:
            for item in work():
                pipe.send(("item", item))
            pipe.send(("done", None))
        except BaseException as error:
            pipe.send(("error", _portable(error)))
        status = 0
    finally:
        os._exit(status)


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(4 * POLL_SECONDS)
    os._exit(1)


def _portable(error: BaseException) -> BaseException:
    """An exception that survives pickling, with the traceback that pickling would lose."""
    import traceback

    if isinstance(error, PbwmcError):
        return error
    if isinstance(error, MemoryError):
        return PbwmcError("out of memory")
    trace = "".join(traceback.format_exception(error))
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(repr(error))
    copy.add_note(f"In the worker process:\n{trace}")
    return copy
