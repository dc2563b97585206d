"""Usage: with_pyagrum.py NETWORK EVIDENCE"""

import marshal
import math
import sys

import pyagrum


def log10_probability(network: str, evidence: dict[str, int]) -> float:
    model = pyagrum.loadBN(network)
    engine = pyagrum.LazyPropagation(model)
    engine.setEvidence(evidence)
    probability = engine.evidenceProbability()
    return math.log10(probability) if probability else -math.inf


if __name__ == "__main__":
    with open(sys.argv[2], "rb") as file:
        print(log10_probability(sys.argv[1], marshal.loads(file.read())))
