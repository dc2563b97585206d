"""PySAT's pseudo-Boolean and cardinality encodings."""

from collections.abc import Sequence

from .interface import Encoding, EncodingSink, Group
from .renumber import copy_clauses


def _pseudo_boolean(name: str, summary: str, source: str) -> Encoding:
    def encode(sink: EncodingSink, groups: Sequence[Group], bound: int) -> None:
        from pysat.pb import EncType, PBEnc

        literals, coefficients = zip(*(group[0] for group in groups), strict=True)
        inputs = list(range(1, len(groups) + 1))
        formula = PBEnc.atmost(inputs, coefficients, bound, encoding=getattr(EncType, name))
        copy_clauses(sink, formula.clauses, literals)

    return Encoding(name, summary, source, encode)


ENCODINGS = tuple(
    _pseudo_boolean(name, name, "")
    for name in ("bdd", "seqcounter", "sortnetwrk", "adder", "binmerge", "watchdog", "totalizer", "mixedradix")
)
