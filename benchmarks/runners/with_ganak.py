"""Usage: with_ganak.py FORMULA"""

import marshal
import math
import sys

import pyganak


def log10_count(formula: dict) -> float:
    counter = pyganak.WeightedCounter() if formula["weights"] else pyganak.Counter()
    counter.new_vars(formula["variables"])
    counter.add_clauses(formula["clauses"])
    if formula["shown"] is not None:
        counter.set_sampling_set(formula["shown"])
    for literal, weight in formula["weights"].items():
        counter.set_lit_weight(literal, weight)
    count = counter.count()
    return math.log10(count) + formula["log10_factor"] if count else -math.inf


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as file:
        print(log10_count(marshal.loads(file.read())))
