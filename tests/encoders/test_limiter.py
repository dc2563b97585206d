import itertools
from dataclasses import replace
from random import Random

import pycryptosat
import pytest

from pbwmc_encoders import ClauseLimitError, Encoding, EncodingError, Limiter, get_encoding, list_encodings

BUILT_IN = [encoding.name for encoding in list_encodings()]
NATIVE = [encoding.name for encoding in list_encodings() if encoding.summary.endswith(("(PySAT)", "(pindakaas)"))]


class SolverSink:
    def __init__(self, groups):
        self.literals = [literal for group in groups for literal, _ in group]
        self.top = max(map(abs, self.literals), default=0)
        self.clauses = 0
        self.solver = pycryptosat.Solver()
        self.solver.add_clause([self.new_variable()])

    def new_variable(self):
        self.top += 1
        return self.top

    def add_clauses(self, clauses):
        self.clauses += len(clauses)
        self.solver.add_clauses(clauses)

    def admits(self, assumptions, true):
        values = [literal if literal in true else -literal for literal in self.literals]
        return self.solver.solve(assumptions + values)[0]


def limited(name, groups, **options):
    sink = SolverSink(groups)
    return Limiter(get_encoding(name), sink, groups, **options), sink


def plain(*coefficients):
    return [[term] for term in enumerate(coefficients, 1)]


def random_sum(count, size, dearest):
    random, variables = Random(1), itertools.count(1)
    return [[(next(variables), random.randint(1, dearest)) for _ in range(size)] for _ in range(count)]


def sum_for(name, count, dearest):
    takes = get_encoding(name).takes
    return random_sum(count, 3 if takes == "groups" else 1, 1 if takes == "cardinality" else dearest)


@pytest.mark.parametrize(
    ("name", "count", "size", "dearest"),
    [
        ("dpw", 80, 1, 400),
        ("dpw", 30, 20, 400),
        ("dpw", 30, 2, 2**24),
        ("dpw", 10, 2, 2**80),
        ("gte", 20, 4, 20),
        ("mdd", 20, 4, 20),
        ("mdd", 14, 2, 2**24),
        ("watchdog", 12, 4, 2**24),
        ("group-watchdog", 12, 4, 400),
    ],
)
def test_many_bounds_in_any_order_cut_at_the_exact_sum(name, count, size, dearest):
    groups, random = random_sum(count, size, dearest), Random(2)
    limiter, sink = limited(name, groups)
    cases = []
    for _ in range(12):
        terms = [random.choice(group) for group in random.sample(groups, random.randint(1, count))]
        total = sum(coefficient for _, coefficient in terms)
        cases.append(({literal for literal, _ in terms}, limiter.at_most(total), limiter.at_most(total - 1)))
    for true, enough, too_little in cases:
        assert sink.admits(enough, true)
        assert not sink.admits(too_little, true)
    assert sink.admits([], set(sink.literals))


def test_dpw_admits_the_most_terms_that_fit():
    """The cheapest terms fill the columns right up to their caps."""
    groups = random_sum(60, 1, 50)
    limiter, sink = limited("dpw", groups)
    terms = sorted((group[0] for group in groups), key=lambda term: term[1])
    for count in Random(3).sample(range(1, 60), 30):
        true, total = {literal for literal, _ in terms[:count]}, sum(cost for _, cost in terms[:count])
        assert sink.admits(limiter.at_most(total), true)
        assert not sink.admits(limiter.at_most(total - 1), true)


@pytest.mark.parametrize("name", ["dpw", "gte", "mdd", "adder", "card-totalizer"])
def test_trivial_bounds(name):
    for groups, largest in [([], 0), ([[]], 0), (plain(3, 5), 8), ([[(1, 3), (2, 5)]], 5)]:
        limiter, sink = limited(name, groups)
        assert limiter.at_most(largest) == limiter.at_most(largest + 9) == []
        assert sink.clauses == 0
        assert not sink.admits(limiter.at_most(-7), set())
        assert sink.admits([], set())


def test_bounds_that_the_gcd_makes_equal_are_written_once():
    limiter, sink = limited("bdd", plain(10, 20, 30, 40))
    first = limiter.at_most(50)
    written = sink.clauses
    limiter.at_most(50).append(99)
    assert limiter.at_most(59) == first
    assert sink.clauses == written


def test_a_plain_encoding_gets_the_same_bits_for_every_bound():
    seen = []
    groups = [[(1, 1), (2, 2), (3, 3)], [(4, 1), (5, 2), (6, 3)]]
    spy = Encoding("spy", "", "", lambda sink, groups, bound: seen.append(groups))
    limiter = Limiter(spy, SolverSink(groups), groups)
    limiter.at_most(3)
    limiter.at_most(4)
    assert seen[0] == seen[1]
    assert [coefficient for [(_, coefficient)] in seen[0]] == [1, 2, 1, 2]


def test_cardinality_falls_back_only_when_coefficients_differ():
    assert not limited("card-seqcounter", plain(4, 4, 4))[0].fell_back
    assert not limited("adder", plain(1, 2, 3))[0].fell_back
    limiter, sink = limited("card-seqcounter", plain(1, 2, 3))
    assert limiter.fell_back
    assert sink.admits(limiter.at_most(4), {1, 3})
    assert not sink.admits(limiter.at_most(4), {2, 3})


@pytest.mark.parametrize("groups", [plain(1, 0), plain(-2), [[(0, 1)]], [[(1, 1)], [(-1, 2)]]])
def test_malformed_sums_are_refused(groups):
    with pytest.raises(EncodingError):
        limited("dpw", groups)


@pytest.mark.parametrize("name", ["dpw", "gte", "mdd"])
def test_thousands_of_terms_need_no_deep_recursion(name):
    limiter, sink = limited(name, plain(*[1] * 3000))
    assert sink.admits(limiter.at_most(2), {5, 2999})
    assert not sink.admits(limiter.at_most(2), {5, 70, 2999})


def test_native_encodings_refuse_sums_that_would_overflow():
    with pytest.raises(EncodingError, match=r"below 2\^60"):
        limited("adder", plain(2**70, 2**70 + 1, 5))[0].at_most(2**70 + 3)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_clause_limit_stops_an_encoding_before_the_solver_gets_anything(name, monkeypatch):
    for library_call in ("pysat.pb.PBEnc.atmost", "pysat.card.CardEnc.atmost", "pindakaas.CNF.add_encoding"):
        monkeypatch.setattr(library_call, lambda *_, **__: pytest.fail("the library was called"))
    groups = sum_for(name, 2000, 2**24)
    limiter, sink = limited(name, groups, clause_limit=20_000)
    with pytest.raises(ClauseLimitError, match=f"'{name}'.*clause limit of 20000"):
        limiter.at_most(500 * max(group[0][1] for group in groups))
    assert sink.clauses == 0


@pytest.mark.parametrize("name", NATIVE)
def test_predictions_are_near_the_real_size(name):
    groups, encoding, predicted = sum_for(name, 70, 20), get_encoding(name), []

    class Recorder(SolverSink):
        def check_room(self, clauses):
            predicted.append(clauses)

        def add_clauses(self, clauses):
            self.clauses += len(list(clauses))

    sink = Recorder(groups)
    encoding.encode(sink, groups, sum(group[0][1] for group in groups) // 3)
    assert predicted[-1] / 3 < sink.clauses < predicted[-1] * 2


def test_a_narrow_diagram_is_not_refused_for_its_large_coefficients():
    limiter, sink = limited("bdd", plain(*[1_000_003, 15_485_863] * 40), clause_limit=100_000)
    assert not sink.admits(limiter.at_most(2**27), set(sink.literals))


def test_the_clause_limit_covers_all_bounds_together():
    groups = random_sum(20, 1, 50)
    limiter, sink = limited("adder", groups, clause_limit=3000)
    first = limiter.at_most(100)
    with pytest.raises(ClauseLimitError):
        for bound in range(101, 120):
            limiter.at_most(bound)
    assert 1500 < sink.clauses <= 3000
    assert limiter.at_most(100) == first
    assert not sink.admits(first, set(sink.literals))


def test_a_refused_bound_leaves_a_one_shot_encoding_usable():
    groups = [[(1, 1), (2, 2), (3, 3)], [(4, 500), (5, 3), (6, 2)], [(7, 400)]]
    limiter, sink = limited("seqcounter", groups, clause_limit=300)
    with pytest.raises(ClauseLimitError):
        limiter.at_most(800)
    assert sink.admits(limiter.at_most(4), {2, 6})
    assert not sink.admits(limiter.at_most(4), {2, 5})


def test_an_incremental_encoding_takes_no_new_bound_after_a_refusal():
    limiter, _ = limited("dpw", random_sum(100, 1, 400), clause_limit=5000)
    first = limiter.at_most(20)
    for bound in (10_000, 30):
        with pytest.raises(ClauseLimitError):
            limiter.at_most(bound)
    assert limiter.at_most(20) == first


def test_an_endless_encoding_is_stopped_at_the_sink():
    groups = plain(1, 2, 3)
    endless = replace(get_encoding("adder"), encode=lambda sink, *_: sink.add_clauses(itertools.repeat([1, 2])))
    with pytest.raises(ClauseLimitError):
        Limiter(endless, SolverSink(groups), groups, clause_limit=100).at_most(3)
