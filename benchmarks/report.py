"""Markdown reports and their pictures."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure_text(value: float) -> str:
    """Three digits, without an exponent for large values."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def hardware() -> str:
    models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = models[0].partition(":")[2].strip() if models else platform.machine()
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1024**3
    cores = len(os.sched_getaffinity(0))
    return f"{processor}, {cores} cores, {gigabytes:.0f} GB, {platform.system()}, Python {platform.python_version()}"


def publish(path: Path, title: str, sections: Iterable[str]) -> None:
    text = "\n\n".join([f"# {title}", f"Hardware: {hardware()}.", *sections]) + "\n"
    path.write_text(text)
    print(text)


def progress(*words: object) -> None:
    print(*words, file=sys.stderr, flush=True)


def new_figure(width: float = 7, height: float = 4) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=90, layout="constrained")
