import itertools
import math
from pathlib import Path

import pytest

from pbwmc import formats
from pbwmc.errors import InputError


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name says nothing about its format."""

    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def run(content, evidence=None, **options):
        if isinstance(evidence, str | bytes):
            evidence = save("evidence", evidence)
        return formats.read(save("input", content), evidence=evidence, **options)

    return run


@pytest.fixture
def refused(read):
    def run(content, cause, line=None, **options):
        with pytest.raises(InputError, match=cause) as caught:
            read(content, **options)
        assert caught.value.file and "\n" not in str(caught.value)
        assert caught.value.line == line

    return run


@pytest.fixture
def garden():
    """One network in every format, by suffix. The lawn is wet with probability 0.396."""
    return {path.suffix[1:]: path.read_text() for path in sorted((Path(__file__).parent / "samples").iterdir())}


@pytest.fixture
def value():
    """The count of a small problem or network, by enumeration."""

    def of_network(network):
        return sum(
            math.prod(factor.values[tuple(states[index] for index in factor.scope)] for factor in network.factors)
            for states in itertools.product(*(range(len(variable.states)) for variable in network.variables))
            if all(states[index] == state for index, state in network.evidence.items())
        )

    def of_problem(problem):
        counted, models = {*problem.shown_variables, *problem.implied}, set()
        for model in map(set, itertools.product(*((v, -v) for v in range(1, problem.num_vars + 1)))):
            odd = all(sum(literal in model for literal in xor) % 2 for xor in problem.xors)
            if odd and not any(map(model.isdisjoint, problem.clauses)):
                models.add(frozenset(literal for literal in model if abs(literal) in counted))
        return problem.multiplier * sum(math.prod(map(problem.weight, model)) for model in models)

    return lambda subject: float(of_network(subject) if hasattr(subject, "factors") else of_problem(subject))
