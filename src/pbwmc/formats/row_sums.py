"""The rows of a Bayesian network sum to 1, which is the only check that its tables were read in the right order."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pbwmc.formats.source import Source
from pbwmc.formats.tokens import quoted
from pbwmc.model.network import Network

Values = NDArray[np.float64]

_TOLERANCE = 0.01
_COARSEST_ROUNDING = 0.02  # of a row's sum, when its entries have two decimals
_FINEST_ROUNDING = 1e-6
_SLACK = 1e-9


def warn_of_row_sums(source: Source, network: Network) -> None:
    variables = network.all_variables
    off = (factor for factor in network.factors if _error(factor.values) > _TOLERANCE + _SLACK)
    if children := list(dict.fromkeys(variables[factor.scope[-1]].name for factor in off)):
        source.warn(
            f"{len(children):,} table(s) have rows more than {_TOLERANCE:.0%} away from summing to 1, the first being "
            f"that of {quoted(children[0])}; they are used as written, and --normalize scales them"
        )


def refuse_transposed_tables(source: Source, network: Network) -> None:
    """Rows that sum to 1 only in another order were written in that order, and would give a wrong count."""
    if network.dialect == "uai":
        orders = [child_slowest]
        how = "with the child changing slowest, as pgmpy writes UAI files: save the network as BIF"
    else:
        orders = [child_slowest, _child_fastest]
        how = "with the child at the other end of each table than this format has it: transpose the tables"
    if _fits_better(network, orders):
        raise source.error(f"the rows sum to 1 only {how}, or read it as written with --format {network.dialect}")


def fits_both_orders(network: Network) -> bool:
    """Whether the rows sum to 1 as well with the child changing slowest, and that gives other tables."""
    differs = any(not np.array_equal(factor.values, child_slowest(factor.values)) for factor in network.factors)
    return differs and _sums_to_one(network, child_slowest, _TOLERANCE) and not _fits_better(network, [child_slowest])


def child_slowest(values: Values) -> Values:
    """The table, had its entries been listed with the child changing slowest and then the parents in order."""
    return np.ascontiguousarray(values.reshape(values.shape[-1], -1).T).reshape(values.shape)


def _child_fastest(values: Values) -> Values:
    """Undoes `child_slowest`."""
    return np.moveaxis(values, -1, 0).reshape(values.shape)


def _fits_better(network: Network, orders: Sequence[Callable[[Values], Values]]) -> bool:
    """Rounding must not explain the difference, or the order as written is as good."""
    written = max((_error(factor.values) for factor in network.factors), default=0)
    allowed = min(_COARSEST_ROUNDING + _SLACK, (written - _FINEST_ROUNDING) / 2)
    return allowed > 0 and any(_sums_to_one(network, order, allowed) for order in orders)


def _sums_to_one(network: Network, order: Callable[[Values], Values], allowed: float) -> bool:
    return all(_error(order(factor.values)) <= allowed for factor in network.factors)


def _error(values: Values) -> float:
    with np.errstate(over="ignore"):
        return float(np.abs(values.sum(axis=-1) - 1).max())
