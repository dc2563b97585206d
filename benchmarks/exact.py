"""True answers for generated problems, from code that shares nothing with the counters under test."""

import math

import numpy as np

from benchmarks.peer_inputs import plain_formula
from benchmarks.runners import with_ganak
from pbwmc import Network, Problem


def exact_log10(problem: Problem | Network) -> float:
    if isinstance(problem, Problem):
        return with_ganak.log10_count(plain_formula(problem))
    operands: list[object] = []
    for factor in problem.factors:
        operands += [factor.values, factor.scope]
    for index, state in problem.evidence.items():
        operands += [np.eye(len(problem.variables[index].states))[state], [index]]
    return math.log10(np.einsum(*operands, [], optimize=("greedy", 10**7)))


def relative_error(log10: float, true_log10: float) -> float:
    return 0.0 if log10 == true_log10 else abs(10 ** min(log10 - true_log10, 300) - 1)


def within_tolerance(log10: float, true_log10: float, epsilon: float) -> bool:
    return log10 == true_log10 or abs(log10 - true_log10) <= math.log10(1 + epsilon)
