"""Cells per second of elimination beside version 0.1.0. Both follow its order, so a better one earns nothing here."""

import argparse
import json
import math
import random
import subprocess
import time
from collections.abc import Sequence

from benchmarks import report
from benchmarks.arguments import add_subset_flags, timing_parser
from benchmarks.instances import Instance, load_instances, subset
from benchmarks.report import figure_text
from pbwmc.engines.eliminate.elimination import Elimination
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.engines.eliminate.rotation import DOWNHILL, rotated
from pbwmc.engines.eliminate.slicing import SlicedTree
from pbwmc.engines.eliminate.tree import tree_of
from pbwmc.planner.spread import within_budget
from pbwmc.simplify.instance import Instance as Unsimplified
from pbwmc.simplify.sum_out import sum_out

REPEATS = 3
OLD_ELIMINATION = f"""
import json, sys, timeit, pbwmc
from pbwmc.methods.eliminate import Elimination
from pbwmc.task import Task
parts = Task(pbwmc.read(sys.argv[1], evidence=sys.argv[2] if sys.argv[2:] else None)).reduced().parts
elimination = Elimination(max(parts, key=lambda part: part.component.num_vars).component, 2**31)
order, log2 = elimination._order, elimination.count()
seconds = min(timeit.repeat(elimination.count, number=1, repeat={REPEATS}))
print(json.dumps([list(order.variables), order.cells, elimination._sizes, log2, seconds]))
"""


def _timed(graph: FactorGraph, order: Sequence[int]) -> tuple[float, float]:
    """The seconds, with those for ordering the products along the way, and log2 of the count."""
    started = time.perf_counter()
    tree = within_budget(rotated(tree_of(graph, order), DOWNHILL, random.Random(0), math.inf), math.inf)
    assert tree
    log2 = Elimination(graph, SlicedTree(tree)).count(()).log2
    return time.perf_counter() - started, log2


def row(instance: Instance, arguments: argparse.Namespace) -> list[object]:
    files = filter(None, (instance.path, instance.evidence))
    order, cells, sizes, log2, old = json.loads(
        subprocess.check_output([arguments.baseline, "-c", OLD_ELIMINATION, *files])
    )
    part = max(Unsimplified(instance.read()).reduced().parts, key=lambda part: part.component.num_vars)
    graph = FactorGraph(sum_out(part.component).component)
    if graph.sizes != sizes:
        return [instance.name, "simplified differently", "", "", ""]
    new, own_log2 = min(_timed(graph, order) for _ in range(REPEATS))
    assert math.isclose(own_log2, log2)
    return [instance.name, f"{cells:.2g}", *map(figure_text, (cells / old / 1e6, cells / new / 1e6, old / new))]


def main(words: Sequence[str] | None = None) -> None:
    parser = timing_parser(__doc__, cap=60)
    add_subset_flags(parser)
    parser.add_argument("--baseline", required=True, metavar="PYTHON", help="one with version 0.1.0")
    arguments = parser.parse_args(words)
    instances = subset(load_instances(arguments.folder, arguments.out), arguments)
    header = ["row", "cells of the buckets", "millions a second, 0.1.0", "this version", "gain"]
    table = report.table(header, (row(one, arguments) for one in instances))
    report.publish(arguments.out / "tables.md", "Cells per second", [table])


if __name__ == "__main__":
    main()
