"""Where tasks run: on local processes, on the caller's executor, or on a Dask cluster."""

import contextlib
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from pbwmc.errors import PbwmcError, TimeLimitError, missing_extra
from pbwmc.options import Options
from pbwmc.runtime.preload import preload
from pbwmc.runtime.supervisor import FORK_LOCK, POLL_SECONDS, Supervisor

CONNECT_SECONDS = 5
SECONDS_WITHOUT_WORKERS = 10
# Results are taken in order, so idle workers need tasks queued behind a slow one.
TASKS_PER_WORKER = 4


def run_task(payload: bytes, seconds: float | None, cancelled: threading.Event | None = None) -> Any:
    """Each task gets a process of its own, so the limit holds on any worker and a crash takes no worker with it."""
    supervisor = Supervisor(seconds, cancelled=cancelled)
    with FORK_LOCK:
        preload()
        function, arguments = pickle.loads(payload)
    return supervisor.call(lambda: function(*arguments))


class Workers:
    def __init__(
        self,
        executor: Executor,
        count: int,
        run: Callable[[bytes, float | None], Any] = run_task,
        check_health: Callable[[], None] = lambda: None,
    ) -> None:
        self.tasks_at_once = TASKS_PER_WORKER * count
        self._executor, self._run, self._check_health = executor, run, check_health
        self._futures: dict[int, Future[Any]] = {}

    def submit(self, ticket: int, payload: bytes, seconds: float | None) -> None:
        try:
            self._futures[ticket] = self._executor.submit(self._run, payload, seconds)
        except RuntimeError as error:
            raise PbwmcError(f"the executor takes no tasks: {error}") from error

    def collect(self, ticket: int, check_time: Callable[[], None]) -> Any:
        """Wait for one task, but fail as soon as any has."""
        while True:
            check_time()
            for future in self._futures.values():
                if future.done():
                    self._result(future, check_time)
            if self._futures[ticket].done():
                return self._result(self._futures.pop(ticket), check_time)
            if not wait([self._futures[ticket]], POLL_SECONDS).done:
                self._check_health()

    @staticmethod
    def _result(future: Future[Any], check_time: Callable[[], None]) -> Any:
        try:
            return future.result()
        except TimeLimitError:
            check_time()  # the run's own error carries the bounds
            raise
        except (BrokenExecutor, CancelledError) as error:
            raise PbwmcError(f"a worker was lost: {error!r}") from error

    def cancel(self) -> None:
        for future in self._futures.values():
            future.cancel()


@contextlib.contextmanager
def open_workers(options: Options, supervisor: Supervisor) -> Iterator[Workers]:
    with contextlib.ExitStack() as stack:
        if options.executor:
            count = getattr(options.executor, "_max_workers", 4)  # executors have no public size
            workers = Workers(options.executor, max(options.jobs, count))
        elif options.scheduler:
            workers = _on_dask(options.scheduler, supervisor, stack)
        else:
            cancelled = threading.Event()
            threads = stack.enter_context(ThreadPoolExecutor(options.jobs))
            stack.callback(cancelled.set)
            workers = Workers(threads, options.jobs, partial(run_task, cancelled=cancelled))
        stack.callback(workers.cancel)
        yield workers


def _on_dask(address: str, supervisor: Supervisor, stack: contextlib.ExitStack) -> Workers:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("a scheduler", "dask") from None
    try:
        patience = max(0.1, min(CONNECT_SECONDS, supervisor.seconds_left() or CONNECT_SECONDS))
        client = Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError) as error:
        supervisor.check()
        raise PbwmcError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    stack.callback(client.close)
    last_seen = time.monotonic()

    def check_health() -> None:
        nonlocal last_seen
        if client.status != "running":
            raise PbwmcError(f"lost the Dask scheduler at {address}")
        if time.monotonic() > last_seen + 1 and client.nthreads():
            last_seen = time.monotonic()
        if time.monotonic() > last_seen + SECONDS_WITHOUT_WORKERS:
            raise PbwmcError(f"the Dask scheduler at {address} has had no worker for {SECONDS_WITHOUT_WORKERS} s")

    threads = sum(client.nthreads().values())
    return Workers(client.get_executor(pure=False), max(threads, 2), check_health=check_health)
