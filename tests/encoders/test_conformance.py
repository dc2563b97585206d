from dataclasses import replace

import pytest

from pbwmc_encoders import Encoding, EncodingError, get_encoding, list_encodings
from pbwmc_encoders.conformance import ConformanceError, check_encoding

OWN = ["dpw", "gte", "mdd"]
ADDER = get_encoding("adder")
PROPAGATE_FULLY = {"gte", "mdd", "group-seqcounter", "bdd", "seqcounter", "totalizer"}
PROPAGATE_FULLY |= {"card-seqcounter", "card-sortnetwrk", "card-cardnetwrk", "card-totalizer"}


def cost(witness):
    return sum(
        max((coefficient for literal, coefficient in group if literal in witness.true_literals), default=0)
        for group in witness.groups
    )


@pytest.mark.parametrize("encoding", list_encodings(), ids=lambda encoding: encoding.name)
def test_every_encoding_conforms(encoding):
    report = check_encoding(encoding, sums=60 if encoding.name in OWN else 10)
    assert report.assignments > 1000
    if encoding.name in PROPAGATE_FULLY:
        assert report.propagation_complete
    if encoding.name in ("gte", "mdd", "group-seqcounter"):
        assert report.propagation_complete_on_groups


def test_weak_propagation_comes_with_a_witness():
    report = check_encoding(ADDER, sums=20)
    assert not report.propagation_complete
    assert cost(report.propagation_witness) <= report.propagation_witness.bound


@pytest.mark.parametrize(("shift", "fault"), [(-1, "too tight"), (1, "too loose")])
def test_a_bound_off_by_one_is_caught(shift, fault):
    wrong = replace(ADDER, encode=lambda sink, groups, bound: ADDER.encode(sink, groups, bound + shift))
    with pytest.raises(ConformanceError, match=fault) as caught:
        check_encoding(wrong)
    witness = caught.value.witness
    assert (cost(witness) > witness.bound) == (fault == "too loose")


def test_an_incremental_encoding_that_restricts_the_sum_for_good_is_caught():
    def build(sink, groups):
        tighten = get_encoding("dpw").build(sink, groups)

        def assert_bound(bound):
            sink.add_clauses([literal] for literal in tighten(bound))
            return []

        return assert_bound

    with pytest.raises(ConformanceError, match="too tight"):
        check_encoding(Encoding("sticky", "", "", build=build))


def test_an_encoding_that_reads_one_term_per_group_is_caught():
    def encode(sink, groups, bound):
        ADDER.encode(sink, [group[:1] for group in groups], bound)

    with pytest.raises(ConformanceError, match="too loose"):
        check_encoding(Encoding("first", "", "", encode, takes="groups"))


def test_an_invented_variable_is_caught():
    with pytest.raises(EncodingError, match="never given"):
        check_encoding(Encoding("inventor", "", "", lambda sink, groups, bound: sink.add_clauses([[10**6]])))
