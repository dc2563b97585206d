"""One call's supervisor, with the workers and the reports that its options ask for."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

from pbwmc.errors import PbwmcWarning
from pbwmc.options import Options
from pbwmc.runtime.link import Progress
from pbwmc.runtime.supervisor import Supervisor


@contextlib.contextmanager
def session(options: Options, on_progress: Callable[[Progress], None] | None) -> Iterator[Supervisor]:
    supervisor = Supervisor(options.timeout, on_progress, callback=options.weight)
    wants_workers = options.jobs > 1 or options.scheduler or options.executor
    if wants_workers and options.weight:
        warnings.warn("a weight function cannot be sent to workers, so one process does the work", PbwmcWarning, 3)
    if not wants_workers or options.weight:
        yield supervisor
        return
    from pbwmc.runtime.workers import open_workers

    with open_workers(options, supervisor) as supervisor.workers:
        yield supervisor


def describe(progress: Progress) -> str:
    counters = {"level": progress.level, "bands": progress.bands or None, "models": progress.models or None}
    return ", ".join([progress.phase, *(f"{name} {value}" for name, value in counters.items() if value is not None)])
