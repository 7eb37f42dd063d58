"""The ridge functions on which `fit_ridge` is tuned, and the others on which it is judged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import abs, arctan, cos, cosh, exp, log, maximum, sin, sqrt, tanh

import lsir_nb as ls


class Ridge(NamedTuple):
    """A link function of d orthogonal projections t, each of unit variance, of m inputs."""

    link: Callable
    m: int
    runs: int
    marginal: str = "uniform"
    noise: float = 0.0

    @property
    def dimension(self):
        return self.link.__code__.co_argcount

    def draw(self, seed):
        """Runs, the true directions, and 2,000 other runs to predict."""
        rng, shape = np.random.default_rng(seed), (self.runs + 2000, self.m)
        if self.marginal == "uniform":
            Z = rng.uniform(-sqrt(3), sqrt(3), shape)
        elif self.marginal == "skewed":
            Z = (rng.gamma(4, size=shape) - 4) / 2
        else:
            Z = rng.standard_normal(shape)
        U = np.linalg.qr(rng.standard_normal((self.m, self.m)))[0][:, : self.dimension]
        y = self.link(*(Z @ U).T) + self.noise * rng.standard_normal(len(Z))
        mixing = np.eye(self.m)
        if self.marginal == "correlated":  # neighbours have correlation 0.6
            lags = abs(np.subtract.outer(range(self.m), range(self.m)))
            mixing = np.linalg.cholesky(0.6**lags).T
        X, n = Z @ mixing, self.runs
        return ls.Runs(X[:n], y[:n]), np.linalg.solve(mixing, U), (X[n:], y[n:])


# Only these may be consulted in setting the constants of lsir_nb.ridge.
TUNING = {
    "cosh(0.8 t)": Ridge(lambda t: cosh(0.8 * t), 8, 100),
    "logistic(3 t)": Ridge(lambda t: 1 / (1 + exp(-3 * t)), 20, 120),
    "cos(2 t)": Ridge(lambda t: cos(2 * t), 8, 160),
    "sin(3 t)": Ridge(lambda t: sin(3 * t), 6, 120, "normal"),
    "t exp(-t²)": Ridge(lambda t: t * exp(-(t**2)), 10, 200, "skewed"),
    "log(1 + t²)": Ridge(lambda t: log(1 + t**2), 12, 200, "correlated"),
    "t³ - 2 t": Ridge(lambda t: t**3 - 2 * t, 15, 250),
    "|t - 0.3|": Ridge(lambda t: abs(t - 0.3), 8, 150),
    "clip(t)": Ridge(lambda t: np.clip(t, -0.5, 1), 10, 200),
    "s t": Ridge(lambda s, t: s * t, 15, 250),
    "exp(s/2) + sin t": Ridge(lambda s, t: exp(s / 2) + sin(t), 10, 300, "skewed"),
    "tanh(s) cos t": Ridge(lambda s, t: tanh(s) * cos(t), 8, 320),
    "sin(s t / 2) + s": Ridge(lambda s, t: sin(s * t / 2) + s, 8, 320, "correlated"),
    "arctan s + 0.05 t²": Ridge(lambda s, t: arctan(s) + 0.05 * t**2, 10, 300),
    "exp(-s² / 2 - t² / 4)": Ridge(lambda s, t: exp(-(s**2) / 2 - t**2 / 4), 6, 240),
    "log(3 + s² + sin t)": Ridge(lambda s, t: log(3 + s**2 + sin(t)), 8, 320, "normal"),
    "s t u + s": Ridge(lambda s, t, u: s * t * u + s, 8, 400),
    "tanh s + t² + cos u": Ridge(lambda s, t, u: tanh(s) + t**2 / 2 + cos(u), 10, 500),
    "exp(s/3) t + sin u": Ridge(lambda s, t, u: exp(s / 3) * t + sin(u), 7, 400, "correlated"),
    "noisy t": Ridge(lambda t: t, 30, 100, noise=0.5),
    "noisy t + t²/10": Ridge(lambda t: t + t**2 / 10, 40, 160, noise=0.4),
    "noisy tanh": Ridge(lambda t: tanh(2 * t), 10, 100, noise=0.2),
    "noisy t²": Ridge(lambda t: t**2, 10, 150, "skewed", 0.7),
    "noisy s + t²": Ridge(lambda s, t: s + 0.3 * t**2, 16, 150, noise=0.25),
    "noisy s / (1 + t²)": Ridge(lambda s, t: s / (1 + t**2), 8, 300, "normal", 0.15),
    "slightly noisy": Ridge(lambda s, t: sin(s) + exp(t / 2), 10, 200, noise=0.01),
}
# Rows on which other tools have been measured.
COMPARED = {
    "exp(0.7t₁)": Ridge(lambda t: exp(0.7 * t), 10, 60),
    "tanh(t₁ + 0.3)": Ridge(lambda t: tanh(t + 0.3), 25, 100),
    "exp(−t₁²/2)": Ridge(lambda t: exp(-(t**2) / 2), 10, 150),
    "t₁³/4 + t₁": Ridge(lambda t: t**3 / 4 + t, 50, 250),
    "sin t₁ + 0.5t₂²": Ridge(lambda s, t: sin(s) + 0.5 * t**2, 10, 200),
    "t₁(1 + 0.5t₂) + 0.3t₂": Ridge(lambda s, t: s * (1 + 0.5 * t) + 0.3 * t, 20, 300),
    "t₁/(2 + 0.3(t₂ + 1)²)": Ridge(lambda s, t: s / (2 + 0.3 * (t + 1) ** 2), 12, 300),
    "t₁ + cos t₂ + 0.5t₁t₃": Ridge(lambda s, t, u: s + cos(t) + 0.5 * s * u, 12, 500),
    "max(t₁, 0)": Ridge(lambda t: maximum(t, 0), 10, 150),
    "t₁(t₁ + t₂ + 1) + 0.5ε": Ridge(lambda s, t: s * (s + t + 1), 10, 400, noise=0.5),
}
# Chosen before any tuning, with at most 20 m d runs.
HELD_OUT = {
    "log(1 + exp(2t₁))": Ridge(lambda t: log(1 + exp(2 * t)), 15, 300),
    "arctan(2t₁)": Ridge(lambda t: arctan(2 * t), 8, 160, "skewed"),
    "sin(2t₁) + t₁/2": Ridge(lambda t: sin(2 * t) + t / 2, 12, 240, "correlated"),
    "1/(1 + t₁²)": Ridge(lambda t: 1 / (1 + t**2), 6, 120, "normal"),
    "t₁⁴ − 3t₁²": Ridge(lambda t: t**4 - 3 * t**2, 10, 200, "correlated"),
    "exp(t₁/2) cos t₂": Ridge(lambda s, t: exp(s / 2) * cos(t), 8, 320),
    "tanh t₁ + 0.3t₂²": Ridge(lambda s, t: tanh(s) + 0.3 * t**2, 10, 400, "skewed"),
    "√(4 + t₁² + 2t₂²)": Ridge(lambda s, t: sqrt(4 + s**2 + 2 * t**2), 6, 240, "correlated"),
    "t₁t₂ + t₃²": Ridge(lambda s, t, u: s * t + u**2, 8, 480),
    "sin t₁ + t₂ exp(t₃/3)": Ridge(lambda s, t, u: sin(s) + t * exp(u / 3), 8, 480, "skewed"),
}
