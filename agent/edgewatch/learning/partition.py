"""The maximum-entropy partition: cells that healthy data fill equally."""

import numpy as np
from numpy.typing import ArrayLike


def equal_mass_edges(values: ArrayLike, symbols: int) -> list[float]:
    """Rising edges for at most `symbols` cells, as equal edges merge. NaN is left out."""
    edges = np.nanquantile(np.asarray(values, np.float64), np.arange(1, symbols) / symbols)
    return [float(edge) for edge in np.unique(edges)]
