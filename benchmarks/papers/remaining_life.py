"""The example of Khaleghei and Makis: python benchmarks/papers/remaining_life.py

The paper prints one fit to 300 histories and does not say how they were suspended, so its errors
are set beside the root-mean-square errors of many fits, not matched digit for digit.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1]))

from common import cpu_seconds

from edgewatch.cli.output import say_table
from edgewatch.learning.life.hmm3 import fit_states
from edgewatch.learning.life.weibull import fit_sudden
from support.fleets import PAPER, PAPER_SUDDEN, paper_lives

HISTORIES, FITS = 300, 30
TRUTH = (*PAPER["rates"], *PAPER_SUDDEN, *PAPER["means"], *PAPER["covariances"])
PRINTED_ERRORS = {
    "onset rate": 0.02,
    "failure rate": 0.04,
    "Weibull shape": 0.16,
    "Weibull scale": 0.32,
    "healthy mean (worst entry)": 0.01,
    "worn mean (worst entry)": 0.15,
    "healthy covariance (worst entry)": 0.17,
    "worn covariance (worst entry)": 0.24,
}


def errors(lives) -> list[float]:
    states, sudden = fit_states(lives)[0], fit_sudden(lives)
    found = (states.onset, states.failure, *sudden, *states.means, *states.covariances)
    return [np.max(np.abs(np.subtract(*pair))) for pair in zip(found, TRUTH, strict=True)]


def table() -> list[tuple[str, str, str]]:
    """The quantity, as printed, and as reproduced."""
    fleets = [paper_lives(HISTORIES, seed) for seed in range(FITS)]
    typical = np.sqrt(np.mean(np.square(list(map(errors, fleets))), axis=0))
    rows = [
        (f"error of the {name}", f"{printed:.2f}", f"{found:.2f} (RMS of {FITS} fits)")
        for (name, printed), found in zip(PRINTED_ERRORS.items(), typical, strict=True)
    ]
    seconds = cpu_seconds(lambda: errors(fleets[0]))
    return [*rows, (f"time for EM on {HISTORIES} histories", "15.24 s", f"{seconds:.3f} s")]


if __name__ == "__main__":
    say_table(("quantity", "printed", "reproduced"), table())
