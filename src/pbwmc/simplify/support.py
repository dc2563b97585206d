"""An independent support: domains whose states determine the states of all the others."""

from collections.abc import Sequence

from pbwmc.component import Component
from pbwmc.problem import Clause
from pbwmc.simplify.gates import Circuit, conjunction_outputs
from pbwmc.simplify.padoa import independent_groups

# Below this, hashing a needless variable costs less than finding out that it is needless.
FEWEST_BITS_TO_MINIMISE = 8


def circuit_inputs(
    component: Component, clauses: Sequence[Clause], first: Sequence[int] = ()
) -> tuple[list[int], Circuit]:
    """Take domains as inputs, `first` among them, until gates fix the rest."""
    circuit = Circuit(clauses)
    circuit.add_inputs(abs(literal) for index in first for literal in component.domains[index])
    outputs, weighted = conjunction_outputs(clauses), set(component.weighted)

    def likely_output(index: int) -> tuple[bool, bool]:
        domain = component.domains[index]
        return abs(domain[0]) == abs(domain[1]) and abs(domain[0]) in outputs, index not in weighted

    inputs = list(first)
    for index in sorted(range(len(component.domains)), key=likely_output):
        if not circuit.known.issuperset(variables := set(map(abs, component.domains[index]))):
            inputs.append(index)
            circuit.add_inputs(sorted(variables))
    return inputs, circuit


def independent_support(component: Component) -> list[int]:
    """Gates first, then Padoa's test under a budget. Always by the same solver, so that a seed fixes the answer."""
    clauses, top = component.plain_cnf()
    inputs, _ = circuit_inputs(component, clauses)
    if component.bits(inputs) >= FEWEST_BITS_TO_MINIMISE and clauses:
        # Of a domain's literals, the last follows from the others.
        groups = [[abs(literal) for literal in component.domains[index][:-1]] for index in inputs]
        inputs = [inputs[position] for position in independent_groups(clauses, top, groups)]
    return sorted(inputs)
