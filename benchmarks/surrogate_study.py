"""How well does fit_surrogate predict real solvers, beside scikit-learn, and how honest is it?

The public data sets were used in tuning. The two solvers of solvers.py were not.
"""

import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import solvers
from draws import over_draws
from ridge_functions import COMPARED, HELD_OUT
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import LassoCV

import lsir_nb as ls
from lsir_nb.design.inputs import distribution_of

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SPLITS, TESTED = 3, 1000
# For each file, its inputs; and for each output and number of runs, the median error of the best
# of five other tools on these splits: scikit-learn's and BoTorch's Gaussian processes, smt's KPLS,
# LassoCV and RidgeCV. Those were measured apart, since they are not among our requirements.
INPUTS = {"fan_blade.csv": 25, "land_surface.csv": 19, "hiv.csv": 27, "naca0012.txt": 18}
BEST_PEER = {
    ("fan_blade.csv", "efficiency"): {16: 0.813, 50: 0.241, 125: 0.116},
    ("fan_blade.csv", "pressure_ratio"): {16: 0.404, 50: 0.093, 125: 0.034},
    ("land_surface.csv", "y1"): {12: 0.884, 38: 0.443, 95: 0.286},
    ("hiv.csv", "t03"): {18: 0.186, 54: 0.029, 135: 0.009},
    ("hiv.csv", "t21"): {18: 0.886, 54: 0.601, 135: 0.450},
    ("naca0012.txt", "Lift"): {12: 0.945, 36: 0.334, 90: 0.230},
    ("naca0012.txt", "Drag"): {12: 0.800, 36: 0.514, 90: 0.368},
}
PUBLIC = [(*case, size) for case, sizes in BEST_PEER.items() for size in sizes]
OWN = [("amplifier", y, n) for y in ("gain", "bandwidth", "margin", "power") for n in (16, 48, 120)]
OWN += [("ignition", y, n) for y in ("delay", "NO") for n in (100, 200, 400)]
SOLVERS = {
    "amplifier": (solvers.amplifier_runs, solvers.AMPLIFIER),
    "ignition": (solvers.ignition_runs, solvers.MECHANISM),
}


@cache
def table(source, output):
    """The inputs, the output, and the inputs' distributions if they are known."""
    if source in SOLVERS:
        runs, inputs = SOLVERS[source]
        return runs().X, runs()[output].y, inputs
    frame = pd.read_csv(DATA / source).drop(columns="Run", errors="ignore")
    y = frame.filter(regex=r"^t\d") if output == "curve" else frame[output]
    return frame.iloc[:, : INPUTS[source]].to_numpy(), y.to_numpy(), None


def split(source, output, size, seed):
    X, y, inputs = table(source, output)
    rows = np.random.default_rng([seed, size]).permutation(len(y))
    seen, new = rows[:size], rows[size : size + TESTED]
    return X[seen], y[seen], X[new], y[new], inputs


def relative_rmse(predicted, y):
    return np.sqrt(np.sum((predicted - y) ** 2) / np.sum((y - y.mean(axis=0)) ** 2))


def judge(model, X, y):
    """The true error, the model's own estimate, and the quality of its 90% intervals."""
    predicted, (lower, upper) = model.predict(X), model.interval(X)
    return {
        "error": relative_rmse(predicted, y),
        "estimate": model.error,
        "coverage": np.mean((lower <= y) & (y <= upper)),
        "width": np.mean(upper - lower) / 2 / np.quantile(np.abs(predicted - y), 0.9),
    }


def peer_inputs(X, new, inputs):
    """Both sets of points, standardised, and in logarithms where the inputs are log-uniform."""
    both = np.vstack([X, new])
    for j, marginal in enumerate(distribution_of(inputs).marginals if inputs else ()):
        if marginal.is_logarithmic:
            both[:, j] = np.log(both[:, j])
    Z = (both - both[: len(X)].mean(axis=0)) / both[: len(X)].std(axis=0)
    return Z[: len(X)], Z[len(X) :]


def _likelihood(theta, Z, y):
    """The objective of scikit-learn's process, whose own gradient needs N²m numbers of memory."""
    variance, U, noise = np.exp(theta[0]), Z / np.exp(theta[1:-1]), np.exp(theta[-1])
    s = np.sqrt(5) * squareform(pdist(U))
    curved = variance * (1 + s + s**2 / 3) * np.exp(-s)
    K = curved + (noise + 1e-10) * np.eye(len(y))
    solved = (inverse := np.linalg.inv(K)) @ y
    W = (inverse - np.outer(solved, solved)) / 2
    V = W * (variance * 10 / 3) * (1 + s) * np.exp(-s)
    in_lengths = V.sum(axis=1) @ U**2 - np.einsum("ij,ij->j", U, V @ U)
    value = (y @ solved + np.linalg.slogdet(2 * np.pi * K)[1]) / 2
    return value, np.r_[np.vdot(W, curved), in_lengths, noise * W.trace()]


def peer_process(Z, y, is_stock=False):
    """scikit-learn's Gaussian process: Matérn 5/2, a length for each input, and noise.

    Unless `is_stock`, its optimiser gets the same objective from a faster function.
    """

    def optimizer(objective, start, bounds):
        quick = partial(_likelihood, Z=Z, y=(y - y.mean()) / y.std())
        found = minimize(quick, start, method="L-BFGS-B", jac=True, bounds=bounds)
        assert np.isclose(quick(start)[0], objective(start, eval_gradient=False))
        return found.x, found.fun

    m = Z.shape[1]
    curved = kernels.ConstantKernel() * kernels.Matern(np.full(m, np.sqrt(m)), nu=2.5)
    process = GaussianProcessRegressor(curved + kernels.WhiteKernel(1e-2), normalize_y=True)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return (process if is_stock else process.set_params(optimizer=optimizer)).fit(Z, y)


def peer_errors(case, seed):
    X, y, new, truth, inputs = split(*case, seed)
    (Z, Z_new), unit = peer_inputs(X, new, inputs), y.std()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        lasso = LassoCV().fit(Z, y / unit)
    return {
        "lasso": relative_rmse(unit * lasso.predict(Z_new), truth),
        "process": relative_rmse(peer_process(Z, y).predict(Z_new), truth),
    }


def one_fit(cases, index):
    case, seed = cases[index // SPLITS], index % SPLITS
    X, y, new, truth, inputs = split(*case, seed)
    row = dict(zip(["data", "output", "runs"], case))
    row |= judge(ls.fit_surrogate(ls.Runs(X, y), inputs), new, truth)
    return row | (
        peer_errors(case, seed) if inputs else {"best peer": BEST_PEER[case[:2]][case[2]]}
    )


def _fits(cases):
    return over_draws(partial(one_fit, cases), SPLITS * len(cases)).set_index("data")


def surrogate_public():
    """A row for each fit to the public data."""
    return _fits(PUBLIC) if DATA.is_dir() else None


def surrogate_solvers():
    """A row for each fit to our own solvers."""
    return _fits(OWN) if solvers.amplifier_runs() and solvers.ignition_runs() else None


def _one_curve(cases, index):
    case, seed = (*cases[index // SPLITS], 150), index % SPLITS
    X, Y, new, truth, inputs = split(*case, seed)
    (Z, Z_new), components = peer_inputs(X, new, inputs), PCA(0.999).fit(Y)
    scores = [peer_process(Z, own).predict(Z_new) for own in components.transform(Y).T]
    peer = relative_rmse(components.inverse_transform(np.transpose(scores)), truth)
    ours = judge(ls.fit_surrogate(ls.Runs(X, Y), inputs), new, truth)
    return {"data": case[0], **ours, "process": peer}


def surrogate_curves():
    if not (DATA.is_dir() and solvers.amplifier_runs()):
        return None
    cases = [("hiv.csv", "curve"), ("amplifier", "response")]
    return over_draws(partial(_one_curve, cases), SPLITS * len(cases)).groupby("data").median()


EXACT_RIDGES = {name: ridge for name, ridge in (COMPARED | HELD_OUT).items() if not ridge.noise}


def _one_ridge(index):
    name = list(EXACT_RIDGES)[index]
    runs, _, others = EXACT_RIDGES[name].draw(0)
    return {"ridge": name} | judge(ls.fit_surrogate(runs), *others)


def surrogate_ridges():
    return over_draws(_one_ridge, len(EXACT_RIDGES)).set_index("ridge")


STUDIES = [surrogate_public, surrogate_solvers, surrogate_curves, surrogate_ridges]
