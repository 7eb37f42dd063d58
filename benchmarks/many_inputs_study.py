"""How well does fit_surrogate predict from 50 to 325 inputs, beside scikit-learn?

The eight cases of HELD_OUT were chosen before the members for many inputs were tuned.
"""

import warnings
from functools import partial

import field_models
import numpy as np
import pandas as pd
import solvers
from draws import over_draws
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import LassoCV, RidgeCV
from surrogate_study import DATA, TESTED, judge, peer_inputs, peer_process, relative_rmse

import lsir_nb as ls

DRAWS = 2


def plate_modes(X):
    """The heated plate, whose field is given by its leading Karhunen-Loève coefficients."""
    values, vectors = np.linalg.eigh(field_models.HELD_OUT["heated plate"].correlation)
    modes = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, : X.shape[1]]
    return field_models.heated_plate(X @ modes.T)


def schedule(X):
    """The length of a project of eight stages, each as slow as the slowest of its ten tasks."""
    typical = np.outer(0.8 ** np.arange(8), 0.85 ** np.arange(10))
    return (typical * np.exp(0.25 * X).reshape(-1, 8, 10)).max(axis=2).sum(axis=1)


def from_model(model, size, seed):
    return *model.draw(size, seed), *model.draw(TESTED, 99), None


def from_solver(make_runs, output, inputs, size, seed):
    runs = make_runs()[output]
    rows = np.random.default_rng([seed, size, 1]).permutation(runs.size)
    seen, new = rows[:size], rows[size : size + TESTED]
    return runs.X[seen], runs.y[seen], runs.X[new], runs.y[new], inputs


FIELDS = field_models.HELD_OUT
HELD_OUT = {
    "heated plate, cells": partial(from_model, FIELDS["heated plate"], 150),
    "heated plate, modes": partial(from_model, field_models.Model(np.eye(60), plate_modes), 150),
    "catchment": partial(from_model, FIELDS["catchment"], 100),
    "crop": partial(from_model, FIELDS["crop"], 200),
    "ignition, NO": partial(from_solver, solvers.ignition_runs, "NO", solvers.MECHANISM, 150),
    "diode ladder": partial(from_solver, solvers.ladder_runs, "peak", solvers.LADDER, 120),
    "resonance": partial(from_model, field_models.INDEPENDENT_HELD_OUT["resonance"], 150),
    "schedule": partial(from_model, field_models.Model(np.eye(80), schedule), 200),
}


def isotropic_process(Z, y):
    curved = kernels.ConstantKernel() * kernels.Matern(np.sqrt(Z.shape[1]), nu=2.5)
    return GaussianProcessRegressor(curved + kernels.WhiteKernel(1e-2), normalize_y=True).fit(Z, y)


PEERS = {
    "one length": isotropic_process,
    "a length for each": peer_process,
    "lasso": lambda Z, y: LassoCV().fit(Z, y),
    "ridge": lambda Z, y: RidgeCV(np.logspace(-3, 4, 29)).fit(Z, y),
}


def peer_errors(X, y, new, truth, inputs):
    """Each peer's error, with the better of y and log y."""
    Z, Z_new = peer_inputs(X, new, inputs)
    errors = dict.fromkeys(PEERS, np.inf)
    for t, back in (y, np.asarray), (np.log(y), np.exp):
        for name, fit in PEERS.items():
            with warnings.catch_warnings(action="ignore"):
                predicted = fit(Z, (t - t.mean()) / t.std()).predict(Z_new)
            error = relative_rmse(back(t.mean() + t.std() * predicted), truth)
            errors[name] = min(errors[name], error)
    return errors


def _one_case(index):
    name = list(HELD_OUT)[index // DRAWS]
    case = X, y, new, truth, inputs = HELD_OUT[name](index % DRAWS)
    ours = judge(ls.fit_surrogate(ls.Runs(X, y), inputs), new, truth)
    return {"case": name, "inputs": X.shape[1], "runs": len(y)} | ours | peer_errors(*case)


def many_inputs():
    """A row for each fit."""
    if not (solvers.ladder_runs() and solvers.ignition_runs()):
        return None
    return over_draws(_one_case, DRAWS * len(HELD_OUT)).set_index("case")


def _one_darcy(index):
    source, output = ("modes", "cells")[index // 2], ("flux", "pressure")[index % 2]
    data = np.load(DATA / f"darcy_{source}.npz")
    model = ls.fit_surrogate(ls.Runs({"logk": data["X"]}, {output: data[output]}))
    found = judge(model, {"logk": data["X_test"]}, data[f"{output}_test"])
    return {"case": f"{output}, from {source}"} | found


def darcy_flow():
    """Darcy flow from 200 runs; a tuning case."""
    return pd.DataFrame(over_draws(_one_darcy, 4)).set_index("case") if DATA.is_dir() else None


def _one_design(index):
    name = list(field_models.INDEPENDENT_TUNING)[index // 4]
    model, inputs = field_models.INDEPENDENT_TUNING[name], ls.Inputs([stats.norm()] * 50)
    new, truth = model.draw(TESTED, 99)
    rules = {"Sobol": inputs.sobol, "Latin hypercube": inputs.latin_hypercube}
    fits = {
        kind: ls.fit_surrogate(rule(128, index).evaluate(model.f)) for kind, rule in rules.items()
    }
    return {"function": name} | {k: relative_rmse(m.predict(new), truth) for k, m in fits.items()}


def wide_designs():
    """The error from 128 runs of 50 inputs, by design; four draws for each tuning function."""
    return over_draws(_one_design, 4 * len(field_models.INDEPENDENT_TUNING)).set_index("function")


STUDIES = [many_inputs, darcy_flow, wide_designs]
