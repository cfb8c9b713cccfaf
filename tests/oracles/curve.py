"""The posterior of `curve`, vectorised over components, taus and cells, with no elimination."""

import numpy as np


class CurveOracle:
    """Does once whatever depends on neither the readings nor the age."""

    def __init__(self, prior):
        self.trust, self.edges = prior["trust"], prior["reach"] * (np.arange(97) / 96) ** 2
        self.remaining = (self.edges[:-1] + self.edges[1:]) / 2
        self.taus = np.geomspace(*prior["taus"], 24)
        self.nearness = np.exp(-self.remaining / self.taus[:, None])
        self.means, covariances = np.array(prior["means"]), np.array(prior["covariances"])
        self.z_precision = np.linalg.inv(covariances[:, :2, :2])
        self.slopes = self.z_precision @ covariances[:, :2, 2:]
        given_z = covariances[:, 2:, 2:] - covariances[:, 2:, :2] @ self.slopes
        self.precision = np.linalg.inv(given_z)[:, None, None]
        self.constants = np.log(prior["weights"]) - np.linalg.slogdet(covariances)[1] / 2

    def observe(self, ages, scores, age):
        decays = np.exp((ages - age) / self.taus[:, None])
        self.age, self.count, self.total = age, len(ages), scores.sum(axis=0)
        self.once, self.twice = decays.sum(axis=1), np.sum(decays**2, axis=1)
        self.weighted = decays @ scores

    def surviving(self):
        g, lives, width = self.nearness, self.age + self.remaining, len(self.total)
        z = np.stack(np.broadcast_arrays(np.log(self.taus)[:, None], np.log(lives)), axis=-1)
        z = z - self.means[:, None, None, :2]
        mean = self.means[:, None, None, 2:] + z @ self.slopes[:, None]

        design = np.empty((*g.shape, 2, 2))
        design[..., 0, 0], design[..., 1, 1] = self.count, g**2 * self.twice[:, None]
        design[..., 0, 1] = design[..., 1, 0] = g * self.once[:, None]
        design = self.trust * np.kron(design, np.eye(width))
        pulls = np.broadcast_arrays(self.total, g[..., None] * self.weighted[:, None])
        pull = self.trust * np.concatenate(pulls, axis=-1)
        surprise = pull - np.einsum("tcij,mtcj->mtci", design, mean)

        factor = np.linalg.cholesky(self.precision + design)
        white = np.empty_like(surprise)
        for i in range(2 * width):  # NumPy has no stacked triangular solver
            known = np.einsum("...j,...j->...", factor[..., i, :i], white[..., :i])
            white[..., i] = (surprise[..., i] - known) / factor[..., i, i]
        logs = np.einsum("...i,...i->...", mean, pull + surprise)
        logs += np.einsum("...i,...i->...", white, white)
        logs -= np.einsum("...i,...i->...", z @ self.z_precision[:, None], z)
        logs = logs / 2 - np.log(np.einsum("...ii->...i", factor).prod(axis=-1))
        logs += self.constants[:, None, None]

        masses = np.exp(logs - logs.max()).sum(axis=(0, 1)) * np.diff(self.edges) / lives
        return np.append(np.cumsum(masses[::-1])[::-1], 0) / masses.sum()


def random_case(width, components, seed=0):
    """A prior with every correlation in it, and 150 readings of a machine that fails at 190."""
    random, size = np.random.default_rng(seed), 2 + 2 * width
    scales = np.array([0.3, 0.25] + [1.5] * 2 * width)
    roots = scales[:, None] * random.normal(size=(components, size, 3 * size)) / np.sqrt(3 * size)
    centre = np.array([np.log(50), np.log(200)] + [0] * width + [12] * width)
    prior = {
        "weights": random.dirichlet([3] * components).tolist(),
        "means": (centre + scales * random.normal(size=(components, size)) / 2).tolist(),
        "covariances": (roots @ roots.swapaxes(1, 2)).tolist(),
        "trust": 0.8,
        "taus": [20, 125],
        "reach": 600,
    }
    ages = np.sort(random.uniform(0, 150, 150))
    return prior, ages, 12 * np.exp((ages[:, None] - 190) / 45) + random.normal(size=(150, width))
