"""Usage: with_approxmc.py FORMULA EPSILON DELTA"""

import marshal
import math
import os
import sys

import pyapproxmc


def log10_count(formula: dict, epsilon: float, delta: float) -> float:
    """Takes over standard output, for the log."""
    log = os.memfd_create("log")
    os.dup2(log, 1)
    counter = pyapproxmc.Counter(verbosity=1, epsilon=epsilon, delta=delta)
    counter.add_clauses(formula["clauses"])
    top = formula["variables"]
    counter.add_clause([top, -top])  # the only way to declare variables that no clause has
    in_cell, hashes = counter.count(list(range(1, top + 1)) if formula["shown"] is None else formula["shown"])
    if not in_cell:
        return -math.inf
    # pyapproxmc 4.4.0 forgets the variables that Arjun finds to be free: it counts 3 models of (1 or 2) over any
    # number of variables. Only the log tells how many they were.
    _, found, rest = os.pread(log, os.fstat(log).st_size, 0).rpartition(b"total empties now:")
    free = int(rest.split()[0]) if found else 0
    return math.log10(in_cell << hashes << free) + formula["log10_factor"]


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as file, open(os.dup(1), "w") as out:
        print(log10_count(marshal.loads(file.read()), float(sys.argv[2]), float(sys.argv[3])), file=out)
