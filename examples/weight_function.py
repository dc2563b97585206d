"""A weight for small.cnf that is not a product of literal weights. Its tilt is 3.

pbwmc count examples/small.cnf --weight-function examples/weight_function.py:weight --tilt 3
"""


def weight(literals: tuple[int, ...]) -> float:
    """One explanation for the wet grass is three times as plausible as two at once."""
    rain, sprinkler = 1 in literals, 2 in literals
    return 1 / 3 if rain and sprinkler else 1.0
