"""The Kalman filter with its window tests, against statsmodels' filter without any."""

import numpy as np
import statsmodels
from common import cpu_seconds
from statsmodels.tsa.statespace import kalman_filter

from edgewatch.kernels.kalman import Kalman
from edgewatch.learning.state_space import ShiftModel, kernel_model
from oracles.kalman import simulate

ROWS, SIZE = 100_000, 8


def dense_model():
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(2, SIZE, SIZE))
    return ShiftModel(0.8 * A / np.abs(np.linalg.eigvals(A)).max(), B, 1, 1, N=1)


def peer_filter(model, rows, method):
    """Starts at the steady state and keeps only the innovations, which is the least it can do."""
    peer = kalman_filter.KalmanFilter(SIZE, SIZE, filter_method=method)
    peer.bind(rows)
    peer["transition"], peer["design"], peer["selection"] = model.A, model.B, np.eye(SIZE)
    peer["state_cov"], peer["obs_cov"] = model.Q, model.R
    peer.initialize_known(np.zeros(SIZE), model.state_covariance)
    peer.set_conserve_memory(kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_FORECAST_MEAN)
    return peer


def peer_seconds(model, rows):
    """Its compiled loop alone, without building a results object, by its faster method."""
    methods = (kalman_filter.FILTER_CONVENTIONAL, kalman_filter.FILTER_UNIVARIATE)
    peers = [peer_filter(model, rows, method) for method in methods]
    innovations = np.empty_like(rows)
    Kalman(kernel_model(model, model.thresholds())).run(rows, ROWS, innovations=innovations)
    np.testing.assert_allclose(
        innovations, np.asarray(peers[0]._filter().forecast_error).T, 0, 1e-6
    )
    return min(cpu_seconds(peer._filter, 3) for peer in peers)


def comparisons():
    model = dense_model()
    rows = np.ascontiguousarray(simulate(model, np.zeros(ROWS), np.random.default_rng(1)))
    kernel = Kalman(kernel_model(model, model.thresholds()))
    peer, theirs = f"statsmodels {statsmodels.__version__}", peer_seconds(model, rows)
    ours = cpu_seconds(lambda: kernel.run(rows, ROWS))
    return [("Kalman filter with 50 window tests, 8 states and readings", peer, ours, theirs)]
