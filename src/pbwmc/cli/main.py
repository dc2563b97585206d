"""Run one command in a supervised process, write what it yields, and turn every ending into an exit status."""

import argparse
import contextlib
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence

from pbwmc.cli.arguments import options_of, parse_arguments
from pbwmc.cli.messages import Answer, Data, File, Message, Messages, Remark
from pbwmc.cli.output import STDERR, STDOUT, Writer, growing_file, tell, whole_file, write_lines
from pbwmc.cli.progress import progress_reports
from pbwmc.cli.render import commented, unknown_json, unknown_text
from pbwmc.cli.stopping import Stopped, finishing, watch_signals
from pbwmc.errors import InputError, PbwmcError, PbwmcWarning, TimeLimitError
from pbwmc.formats.output import replacing
from pbwmc.options import Options
from pbwmc.runtime.session import session
from pbwmc.runtime.supervisor import Supervisor

_WORKBENCH = ("encode", "compare", "verify")


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here uses BLAS, and its threads slow the start
    try:
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        return _Run(arguments, options_of(arguments)).status()
    except BrokenPipeError:
        return 0
    except KeyboardInterrupt:
        return 130
    except PbwmcError as error:
        finishing()
        tell(f"pbwmc: error: {error}")
        return 2 if isinstance(error, InputError) else 1


def _work(arguments: argparse.Namespace, options: Options) -> Messages:
    name = arguments.command
    module = importlib.import_module(f"pbwmc.cli.{name}_command" if name in _WORKBENCH else "pbwmc.cli.commands")
    try:
        yield from getattr(module, name)(arguments, options)
    except InputError as error:
        if error.file is None and getattr(arguments, "file", "-") != "-" and not error.cause.startswith("-"):
            raise InputError(error.cause, arguments.file) from None
        raise


class _Run:
    def __init__(self, arguments: argparse.Namespace, options: Options) -> None:
        self._arguments, self._options = arguments, options
        self._supervisor = Supervisor()
        self._output: str | None = getattr(arguments, "output", None)
        # While data goes to standard output, nothing else does.
        is_data = self._output == "-" or (arguments.command == "sample" and not self._output)
        self._answers = STDERR if is_data else STDOUT
        self._status_line = self._answers if self._output else STDOUT
        self._status = 0
        self._warned: set[str] = set()

    def status(self) -> int:
        try:
            watch_signals(self._options.timeout)
            self._supervise()
            finishing()
            return self._status
        except Stopped as stop:
            return self._unknown(stop)
        except TimeLimitError:
            return self._unknown(Stopped(signal.SIGALRM))

    def _supervise(self) -> None:
        arguments, options = self._arguments, self._options
        with contextlib.ExitStack() as stack:
            write_data = self._open_output(stack)
            on_progress, make_room = stack.enter_context(progress_reports(arguments.quiet, arguments.verbose))
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", PbwmcWarning)
            warnings.showwarning = lambda message, *_, **__: self._warn(str(message), make_room)
            self._supervisor = stack.enter_context(session(options, on_progress))
            for message in stack.enter_context(
                contextlib.closing(self._supervisor.stream(lambda: _work(arguments, options)))
            ):
                if not isinstance(message, Data) or (self._answers == STDERR and os.isatty(STDOUT)):
                    make_room()
                self._write(message, write_data)

    def _open_output(self, stack: contextlib.ExitStack) -> Writer:
        if self._output in (None, "-"):
            return lambda text: write_lines(STDOUT, text)
        assert self._output is not None
        return stack.enter_context((whole_file if self._arguments.command == "encode" else growing_file)(self._output))

    def _warn(self, message: str, make_room: Callable[[], None]) -> None:
        if message not in self._warned:
            self._warned.add(message)
            make_room()
            tell(f"warning: {message}")

    def _write(self, message: Message, write_data: Writer) -> None:
        if isinstance(message, Data):
            write_data(message.text)
            self._status_line = STDOUT if message.takes_status_line else self._answers
        elif isinstance(message, Answer):
            write_lines(self._answers, message.text)
        elif isinstance(message, Remark):
            if not self._arguments.quiet and not self._arguments.json:
                write_lines(self._answers, commented(message.text))
        elif isinstance(message, File):
            with replacing(message.path, binary=True) as stream:
                stream.write(message.content)
        else:
            self._status = message.code

    def _unknown(self, stop: Stopped) -> int:
        finishing(stop.status)
        render = unknown_json if self._arguments.json else unknown_text
        with contextlib.suppress(BrokenPipeError):
            write_lines(
                self._status_line, render(stop.reason, self._supervisor.log10_lower, self._supervisor.log10_upper)
            )
        return stop.status
