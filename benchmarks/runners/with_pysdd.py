"""Usage: with_pysdd.py DIMACS FORMULA"""

import marshal
import math
import sys
from array import array

from pysdd.sdd import SddManager


def log10_count(dimacs: str, formula: dict) -> float:
    manager, root = SddManager.from_cnf_file(dimacs.encode())
    weights = formula["weights"]
    if quantified := set(formula["quantified"]):
        flags = array("i", [variable in quantified for variable in range(formula["variables"] + 1)])
        root = manager.exists_multiple(flags, root)
        weights |= {sign * variable: 0.5 for variable in quantified for sign in (1, -1)}  # now free, so worth 1
    counter = root.wmc(log_mode=True)
    for literal, weight in weights.items():
        counter.set_literal_weight(literal, math.log(weight) if weight else -math.inf)
    return counter.propagate() / math.log(10) + formula["log10_factor"]


if __name__ == "__main__":
    with open(sys.argv[2], "rb") as file:
        print(f"\n{log10_count(sys.argv[1], marshal.loads(file.read()))}")
