import numpy as np
import pyagrum
import pytest
from pgmpy.factors.discrete import DiscreteFactor, TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, DiscreteMarkovNetwork
from pgmpy.readwrite import BIFWriter, NETWriter, XDSLWriter, XMLBIFWriter

from pbwmc import formats
from pbwmc.errors import InputError
from pbwmc.formats.foreign import from_model

EVIDENCE = {"Lawn": "wet", "Hose": "low"}
EXPECTED = 0.3 * (0.2 * 0.8 + 0.8 * 0.4)


def pgmpy_garden(rain_in_lawn=("yes", "no")):
    states = {"Rain": ["yes", "no"], "Hose": ["off", "low", "high"], "Lawn": ["wet", "dry"]}
    wet = np.concatenate([{"yes": [0.7, 0.8, 0.95], "no": [0, 0.4, 0.9]}[state] for state in rain_in_lawn])
    model = DiscreteBayesianNetwork([("Rain", "Lawn"), ("Hose", "Lawn")])
    model.add_cpds(
        TabularCPD("Lawn", 2, [wet, 1 - wet], ["Rain", "Hose"], [2, 3], {**states, "Rain": list(rain_in_lawn)}),
        TabularCPD("Rain", 2, [[0.2], [0.8]], state_names={"Rain": states["Rain"]}),
        TabularCPD("Hose", 3, [[0.5], [0.3], [0.2]], state_names={"Hose": states["Hose"]}),
    )
    return model


@pytest.mark.parametrize("order", [("yes", "no"), ("no", "yes")])
def test_pgmpy_states_are_matched_by_name(value, order):
    assert value(from_model(pgmpy_garden(order)).observe(EVIDENCE)) == pytest.approx(EXPECTED)


@pytest.mark.parametrize("writer", [BIFWriter, NETWriter, XDSLWriter, XMLBIFWriter])
def test_files_that_pgmpy_writes(tmp_path, value, writer):
    writer(pgmpy_garden()).write(str(tmp_path / "network"))
    assert value(formats.read(tmp_path / "network", evidence=EVIDENCE)) == pytest.approx(EXPECTED)


def test_pgmpy_markov_network(value):
    model = DiscreteMarkovNetwork([(1, 2), (2, 3)])
    model.add_factors(DiscreteFactor([2, 1], [3, 2], range(6)), DiscreteFactor([2, 3], [3, 2], range(1, 7)))
    assert value(from_model(model)) == pytest.approx(model.get_partition_function())


@pytest.mark.filterwarnings("ignore:.*aGrUM wrote")
@pytest.mark.parametrize("suffix", [None, "bif", "net", "xdsl", "bifxml"])
def test_pyagrum_network_and_its_files(tmp_path, value, suffix):
    pyagrum.initRandom(1)
    model = pyagrum.fastBN("B{p|q|r}->C{u|v};A{s|t}->C;D{w|x|y|z}->C;D->A")
    evidence = {"C": "v", "B": "q"}
    inference = pyagrum.LazyPropagation(model)
    inference.setEvidence(evidence)
    if suffix:
        pyagrum.saveBN(model, str(tmp_path / f"network.{suffix}"))
    network = formats.read(tmp_path / f"network.{suffix}") if suffix else from_model(model)
    assert value(network.observe(evidence)) == pytest.approx(inference.evidenceProbability(), rel=1e-4)


def test_pyagrum_markov_field(value):
    model = pyagrum.fastMRF("A[2]--B[3]")
    table = model.factor({0, 1})
    table.fillWith(1)
    table[{"A": 1, "B": 0}] = 7
    assert value(from_model(model).observe({"B": "0"})) == 8


def test_other_objects_and_incomplete_models_are_refused():
    with pytest.raises(InputError, match="cannot count a dict"):
        from_model({})
    with pytest.raises(InputError, match="'A' has no table"):
        from_model(DiscreteBayesianNetwork([("A", "B")]))
