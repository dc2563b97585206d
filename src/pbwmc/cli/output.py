"""Writing whole lines, and never over a good file."""

import contextlib
import os
import select
import stat
import sys
from collections.abc import Callable, Iterator

from pbwmc.cli.stopping import uninterrupted
from pbwmc.errors import InputError, PbwmcError
from pbwmc.formats.output import replacing

STDOUT, STDERR = 1, 2
LARGEST_PIPE = 2**20  # what Linux grants any user by default

_OPEN_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")

Writer = Callable[[str], None]


def write_lines(descriptor: int, text: str, name: str = "standard output") -> None:
    data = text.encode(errors="backslashreplace")
    start = 0
    while start < len(data):
        # A pipe takes this much whole or not at all.
        end = data.rfind(b"\n", start, start + select.PIPE_BUF) + 1 or data.find(b"\n", start) + 1 or len(data)
        if end - start > select.PIPE_BUF:
            _wait_for_room(descriptor, end - start)
        with uninterrupted():
            _write_all(descriptor, data[start:end], name)
        start = end


def _wait_for_room(descriptor: int, size: int) -> None:
    """Begin a long line only when a pipe can take all of it, so that a stop cannot leave a part."""
    if sys.platform != "linux" or not stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        return
    import fcntl
    import termios

    with contextlib.suppress(OSError):
        if fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ) < LARGEST_PIPE:
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, LARGEST_PIPE)
    # A pipe holds pages, which may be only half full.
    most_unread = max(0, (fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ) - size) // 2 - 2 * os.sysconf("SC_PAGESIZE"))
    hangup = select.poll()
    hangup.register(descriptor, 0)
    while int.from_bytes(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)), sys.byteorder) > most_unread:
        if hangup.poll(2):
            return


def _write_all(descriptor: int, data: bytes, name: str) -> None:
    written = 0
    try:
        while written < len(data):
            try:
                written += os.write(descriptor, data[written:])
            except BlockingIOError:  # whoever shares the descriptor may have made it non-blocking
                select.select([], [descriptor], [])
    except BrokenPipeError:
        raise
    except OSError as error:
        if torn := written - data.rfind(b"\n", 0, written) - 1:
            with contextlib.suppress(OSError):
                os.ftruncate(descriptor, os.lseek(descriptor, 0, os.SEEK_CUR) - torn)
        raise PbwmcError(f"{name}: cannot write it: {error.strerror}") from None


def tell(text: str) -> None:
    """One line on standard error. Control characters from a file must not reach the terminal."""
    line = "".join(char if char.isprintable() else " " if char.isspace() else ascii(char)[1:-1] for char in text)
    with contextlib.suppress(OSError):
        os.write(STDERR, f"{line}\n".encode(errors="backslashreplace"))


@contextlib.contextmanager
def whole_file(path: str) -> Iterator[Writer]:
    """For output that is of no use in part."""
    with replacing(path) as stream:
        yield lambda text: print(text, end="", file=stream)


@contextlib.contextmanager
def growing_file(path: str) -> Iterator[Writer]:
    """Lines reach the disk as they come. Beside an existing file they go to `path`.partial until the run succeeds."""
    replaces = os.path.isfile(path) and not path.startswith(_OPEN_DESCRIPTORS)
    is_new = not os.path.lexists(path)
    target = os.path.realpath(path) if replaces else path
    draft = _unused(f"{target}.partial") if replaces else path
    try:
        mode = stat.S_IMODE(os.stat(path).st_mode) if replaces else 0o666
        if replaces:
            os.close(os.open(path, os.O_WRONLY))  # a rename would get round a write protection
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_APPEND, mode)
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"cannot write it: {cause}", path) from None
    try:
        yield lambda text: write_lines(descriptor, text, path)
        if replaces:
            _put_in_place(descriptor, draft, target)
    except BaseException:
        if (replaces or is_new) and not os.fstat(descriptor).st_size:
            os.unlink(draft)
        elif replaces:
            tell(f"warning: {path} is unchanged; what this run wrote is in {draft}")
        raise
    finally:
        os.close(descriptor)


def _put_in_place(descriptor: int, draft: str, target: str) -> None:
    with contextlib.suppress(OSError):  # some file systems have no modes
        os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
    try:
        os.fsync(descriptor)  # a full disk may show only now
        os.replace(draft, target)
    except OSError as error:
        raise PbwmcError(f"{target}: cannot write it: {error.strerror}") from None


def _unused(path: str) -> str:
    number, candidate = 1, path
    while os.path.lexists(candidate):
        number += 1
        candidate = f"{path}{number}"
    return candidate
