from dataclasses import replace

import numpy as np
import pytest

from edgewatch.learning.life.hmm3 import Likelihood, States, fit_hmm3, fit_states
from edgewatch.learning.life.lives import Life
from edgewatch.learning.life.weibull import fit_sudden
from support.fleets import PAPER, PAPER_SUDDEN, paper_lives

TRUTH = States(*PAPER["rates"], np.array(PAPER["means"]), np.array(PAPER["covariances"]))
SEEN = Life("", np.arange(1.0, 5), np.array([[0, 0], [1, -1], [2, 2.5], [3, 3]]), 4.5)


@pytest.mark.parametrize(
    ("outcome", "golden"), [("suspended", -14.160634), ("sudden", -15.626930), ("wear", -15.236904)]
)
def test_each_ending_has_its_golden_likelihood(outcome, golden):
    shape, scale = PAPER_SUDDEN
    total = Likelihood([replace(SEEN, outcome=outcome)]).step(TRUTH)[0] - (4.5 / scale) ** shape
    if outcome == "sudden":
        total += np.log(shape / scale * (4.5 / scale) ** (shape - 1))
    assert total == pytest.approx(golden, abs=1e-5)


def test_one_round_of_em_gives_the_golden_parameters():
    lives = [replace(SEEN, outcome=outcome) for outcome in ("suspended", "sudden", "wear")]
    better = Likelihood(lives).step(TRUTH)[1]
    found = (better.onset, better.failure, *better.means[1])
    assert found == pytest.approx((0.392966, 0.166706, 2.373472, 2.471029), abs=1e-5)


def test_em_recovers_the_papers_parameters_and_never_loses_likelihood():
    lives = paper_lives(3000, seed=0)
    states, totals = fit_states(lives)
    assert np.diff(totals).min() > -1e-7
    found = (states.onset, states.failure, *fit_sudden(lives), *states.means, *states.covariances)
    truth = (*PAPER["rates"], *PAPER_SUDDEN, *TRUTH.means, *TRUTH.covariances)
    tolerances = (0.032, 0.085, 0.13, 0.46, 0.08, 0.20, 0.13, 0.47)  # four standard deviations
    for estimate, true, tolerance in zip(found, truth, tolerances, strict=True):
        assert estimate == pytest.approx(true, abs=tolerance)


@pytest.mark.parametrize("memory", [0, 0.7])
def test_an_autoregression_is_removed_only_where_there_is_one(memory):
    random, lives = np.random.default_rng(0), []
    for end in random.integers(150, 250, 20):
        values = random.normal(size=(end, 2)) + 2 * (np.arange(end) > 0.7 * end)[:, None]
        for row in range(1, end):
            values[row] += memory * values[row - 1]
        lives.append(Life("", np.arange(1.0, end + 1), values, float(end)))
    model = fit_hmm3(lives)
    assert (model["lag"] is None) == (memory == 0)
    assert np.allclose(model["lag"] or 0, memory * np.eye(2), atol=0.08)
    assert np.diff(model["means"], axis=0)[0] == pytest.approx([2, 2], abs=0.5)
