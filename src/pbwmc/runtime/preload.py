"""Import before forking what would otherwise be imported again by every forked process."""

import importlib

_MODULES = (
    "numpy.random",
    "pycryptosat",
    "pysat.solvers",
    "pbwmc.oracle.cms",
    "pbwmc.posterior",
    "pbwmc.sampling.stream",
)


def preload() -> None:
    for name in _MODULES:
        importlib.import_module(name)
