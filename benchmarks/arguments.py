"""The flags that the scripts share."""

import argparse
from pathlib import Path

from benchmarks.measure import Caps


def base_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="problems with an answers.tsv; generated if left out")
    parser.add_argument("--out", type=_made_folder, default="results", help="where results go, and are resumed from")
    return parser


def timing_parser(description: str | None, cap: float) -> argparse.ArgumentParser:
    parser = base_parser(description)
    parser.add_argument("--cap", type=float, default=cap, metavar="SECONDS", help="for each process")
    parser.add_argument("--memory", type=float, default=4096, metavar="MB", help="for each process with its children")
    return parser


def add_subset_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", default=["*"], metavar="GLOB", help="such as 'dqmr/*' '*-high'")
    parser.add_argument("--skip", nargs="+", default=[], metavar="GLOB", help="leave these out")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth problem of each family")


def caps_of(arguments: argparse.Namespace) -> Caps:
    return Caps(arguments.cap, arguments.memory)


def _made_folder(name: str) -> Path:
    Path(name).mkdir(parents=True, exist_ok=True)
    return Path(name)
