"""The variance-based stopping rule for symbolic dynamic filtering.

The paper has plots and no tables, so "printed" is what its text says. We do not have its ultrasonic
data, so Figures 4 and 5 are not reproduced.
"""

from bisect import bisect
from itertools import accumulate

import numpy as np

from support import symbolic_papers as paper

LENGTHS = (10**3, 10**4, 10**5, 10**6)
RUNS = 10  # as in the paper
EIGENVALUES = {"P1": "0.20", "P2": "0.70", "P3": "0.93"}


def table() -> list[tuple[str, str, str]]:
    rows = []
    for name, matrix in paper.MATRICES.items():
        eigenvalue = f"{paper.second_eigenvalue(matrix):.2f}"
        rows.append((f"{name}: second eigenvalue", EIGENVALUES[name], eigenvalue))
        runs = long_runs(matrix)
        for length in LENGTHS:
            bound, batches = paper.variance_errors(matrix, runs[:, : length + 1])
            printed = "bound wins" if name == "P1" else "batch means win at large r"
            quantity = f"Fig. 1, {name}, r = {length}: error of bound / batch means"
            rows.append((quantity, printed, f"{bound:.3f} / {batches:.3f}"))
        rejected = " / ".join(f"{percent:.1f}" for percent in paper.null_rejections(matrix, 2000))
        rows.append((f"{name}: % rejected by Z / r Z / corrected", "5 for Z", rejected))
    return rows


def long_runs(matrix):
    random, runs = np.random.default_rng(0), []
    edges = matrix.cumsum(axis=1)[:, :-1].tolist()
    for _ in range(RUNS):
        draws = random.random(max(LENGTHS)).tolist()
        steps = accumulate(draws, lambda state, draw: bisect(edges[state], draw), initial=1)
        runs.append(np.fromiter(steps, np.uint8))
    return np.array(runs)
