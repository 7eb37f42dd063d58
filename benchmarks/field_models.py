"""Solvers with a field or a series as input, and models of many independent inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solveh_banded
from scipy.spatial.distance import cdist


def matern(points, length):
    """The Matérn 3/2 correlation between points, given as rows."""
    r = np.sqrt(3) * cdist(points, points) / length
    return (1 + r) * np.exp(-r)


def line(size):
    return (np.arange(size)[:, None] + 0.5) / size


def square(side):
    return (np.argwhere(np.ones((side, side))) + 0.5) / side


def autoregression(size, neighbours):
    """The correlation of a series whose neighbours have this one."""
    return neighbours ** cdist(*[np.arange(size)[:, None]] * 2)


@dataclass(frozen=True)
class Model:
    """A positive output of standard normal inputs with this correlation."""

    correlation: np.ndarray
    f: Callable

    @cached_property
    def factor(self):
        values, vectors = np.linalg.eigh(self.correlation)
        return (vectors * np.sqrt(values.clip(0))) @ vectors.T

    def draw(self, size, seed):
        X = np.random.default_rng([size, seed]).standard_normal((size, len(self.factor)))
        X = X @ self.factor
        return X, self.f(X)

    @cached_property
    def mean_gradient(self):
        """That of the output's logarithm over 200 points, by finite differences."""
        steps = 1e-5 * np.eye(len(self.factor))
        rises = [np.log(self.f(x + steps) / y) for x, y in zip(*self.draw(200, 99))]
        return np.mean(rises, axis=0) / 1e-5


def heated_plate(X, side=10):
    """The mean temperature of an evenly heated plate with cold edges. X is log conductivity."""
    means = []
    for x in X:
        resistance = np.pad(np.exp(-x).reshape(side, side), 1)
        across = 2 / (resistance[1:-1, 1:] + resistance[1:-1, :-1])
        down = 2 / (resistance[1:, 1:-1] + resistance[:-1, 1:-1])
        bands = np.zeros((side + 1, side, side))
        bands[0] = across[:, 1:] + across[:, :-1] + down[1:] + down[:-1]
        bands[1, :, :-1] = -across[:, 1:-1]
        bands[side, :-1] = -down[1:-1]
        source = np.full(side**2, side**-2.0)
        means.append(solveh_banded(bands.reshape(side + 1, -1), source, lower=True).mean())
    return np.array(means)


def cantilever(X):
    """The tip's deflection under an even load. X is twice the log stiffness along the beam."""
    return np.exp(-X / 2) @ (1 - line(X.shape[1])[:, 0]) ** 3 / (2 * X.shape[1])


def catchment(X):
    """The last day's flow from a nonlinear reservoir. X is the log rainfall of each day."""
    stored = np.full(len(X), 30.0)
    for rain in np.exp(0.6 * X.T):
        stored += rain - (stored / 30) ** 1.5
    return (stored / 30) ** 1.5


def crop(X):
    """The biomass after logistic growth, at a rate that follows each day's temperature."""
    mass = np.full(len(X), 0.02)
    season = np.sin(np.pi * line(X.shape[1])[:, 0])
    for light, temperature in zip(season, 17 + 3 * X.T):
        mass += 0.09 * light * np.exp(-(((temperature - 26) / 12) ** 2)) * mass * (1 - mass)
    return mass


def fin(X):
    """The heat that a fin sheds. X is the log of the film coefficient along it."""
    conductance = np.zeros(len(X))
    for film in 6 * np.exp(0.7 * X.T[::-1]) / X.shape[1]:
        conductance = 1 / (1 / (conductance + film) + 1 / X.shape[1])
    return conductance


def oscillator(X):
    """The last position of a damped, hardening spring, from an offset. X is the force."""
    position, speed = np.zeros((2, len(X)))
    for force in X.T:
        speed += 0.1 * (force - 0.5 * speed - position - 0.1 * position**3)
        position += 0.1 * speed
    return 10 + position


def seepage(X, side=12):
    """The flow through layers in series, each of cells side by side. X is log conductivity."""
    return 1 / (1 / np.exp(X).reshape(-1, side, side).mean(axis=2)).mean(axis=1)


def exposure(X):
    """An exponential of a smooth weighted mean of the series, with jumps that act as noise."""
    weights = np.exp(-(((line(X.shape[1])[:, 0] - 0.4) / 0.2) ** 2))
    return np.exp(X @ weights / weights.sum() + 0.04 * np.sign(X[:, ::20]).prod(axis=1))


# Chosen before any tuning.
HELD_OUT = {
    "heated plate": Model(matern(square(10), 0.35), heated_plate),
    "cantilever": Model(matern(line(80), 0.2), cantilever),
    "catchment": Model(autoregression(120, 0.9), catchment),
    "crop": Model(autoregression(100, 0.92), crop),
}
TUNING = {
    "fin": Model(matern(line(90), 0.15), fin),
    "oscillator": Model(autoregression(100, 0.9), oscillator),
    "seepage": Model(matern(square(12), 0.3), seepage),
    "exposure": Model(autoregression(100, 0.95), exposure),
}


def truss(X):
    """The sag of fifty bars in series, of falling length, under a load that grows with the first
    ten. X holds their log areas."""
    lengths = 0.9 ** np.arange(X.shape[1])
    return (np.exp(-0.3 * X) @ lengths) * (1 + np.exp(0.6 * X[:, :10].sum(axis=1) / 3)) / 20


def resonance(X):
    """The amplitude of a driven mass, whose stiffness, mass and damping each sum many parts."""
    shares = 1 / np.arange(1, 18) ** 1.5
    stiffness, mass, damping = (
        np.exp(0.25 * X[:, i::3]) @ shares[: X[:, i::3].shape[1]] / shares.sum() for i in range(3)
    )
    return 1 / np.hypot(stiffness - 0.8 * mass, 0.45 * damping)


def decaying(X):
    weights = 1 / np.arange(1, X.shape[1] + 1)
    return np.exp(X @ weights / 4) + 0.3 * np.sin(X[:, 1]) * X[:, 2] + 0.1 * X**2 @ weights + 2


def two_ridges(X):
    first, second = X[:, :20].sum(axis=1) / 20**0.5, X[:, [0, 25, 30]] @ [0.5, 0.7, -0.5]
    return 5 + np.tanh(first) + 0.4 * second**2 + 0.05 * np.sin(50 * X[:, -1])


def product(X):
    weights = 0.8 ** np.arange(X.shape[1] // 2)
    return (3 + np.tanh(0.4 * X[:, ::2] @ weights)) * np.exp(0.25 * X[:, 1::2] @ weights)


INDEPENDENT_HELD_OUT = {f.__name__: Model(np.eye(50), f) for f in (truss, resonance)}
INDEPENDENT_TUNING = {f.__name__: Model(np.eye(50), f) for f in (decaying, two_ridges, product)}
