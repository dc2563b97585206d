"""What pindakaas offers beyond PySAT: its encoders take a whole group as one integer variable.

Its decision diagram and totalizer are not wrapped here, since `mdd` and `gte` are the same and serve many bounds.
"""

from collections.abc import Sequence

from . import sizes, sources
from .groups import unary_cost
from .interface import Encoding, EncodingSink, Group
from .native import Prediction, check_size, copy_clauses


def _grouped(name: str, summary: str, encoder: str, predict: Prediction) -> Encoding:
    def encode(sink: EncodingSink, groups: Sequence[Group], bound: int) -> None:
        check_size(sink, name, groups, bound, predict)
        import pindakaas

        formula = pindakaas.CNF()
        unary_costs = [unary_cost(sink, group) for group in groups]
        # All inputs get their numbers before any helper does.
        inputs = [list(formula.new_vars(len(costs))) for costs, _ in unary_costs]
        total = sum(
            formula.int_var_from_order_literals([0, *costs], literals)
            for (costs, _), literals in zip(unary_costs, inputs, strict=True)
        )
        formula.add_encoding(total <= bound, getattr(pindakaas.Encoder, encoder))
        # Text takes far less memory than `formula.clauses()`, which makes an object of every literal.
        lines = formula.to_dimacs().splitlines()
        clauses = [list(map(int, line.split()[:-1])) for line in lines if line and line[0] not in "cp"]
        copy_clauses(sink, clauses, [literal for _, at_least in unary_costs for literal in at_least])

    return Encoding(name, f"{summary} over groups (pindakaas)", sources.GROUPS, encode, takes="groups")


ENCODINGS = (
    _grouped("group-seqcounter", "Sequential weight counter", "SEQUENTIAL_COUNTER", sizes.sequential_counter),
    _grouped("group-watchdog", "Global polynomial watchdog", "WATCHDOG", sizes.watchdog),
    _grouped("group-mixedradix", "Totalizer of mixed-radix digits", "MIXED_RADIX", sizes.mixed_radix),
)
