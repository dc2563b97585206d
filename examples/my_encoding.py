"""A plug-in encoding. Try it with `pbwmc verify FILE --encoding examples/my_encoding.py:encoding`."""

from collections.abc import Sequence

from pbwmc_encoders import Encoding, EncodingSink, Group


def encode(sink: EncodingSink, groups: Sequence[Group], bound: int) -> None:
    """After each term, one variable for each running total, which the terms that make up that total force true."""
    reached: dict[int, int] = {}
    for [(literal, coefficient)] in groups:
        sink.check_room(2 * len(reached) + 1)
        # A total and the literals that, all together, reach it.
        ways = [(coefficient, [literal])]
        ways += [(total, [variable]) for total, variable in reached.items()]
        ways += [(total + coefficient, [variable, literal]) for total, variable in reached.items()]
        reached = {total: sink.new_variable() for total in sorted({total for total, _ in ways}) if total <= bound}
        for total, causes in ways:
            effect = [reached[total]] if total <= bound else []
            sink.add_clauses([[-cause for cause in causes] + effect])


encoding = Encoding("running-totals", "One variable for each running total", "Folklore", encode)
