"""Sufficient dimension reduction: the few directions in a model's inputs that drive its output.

Data flows one way: `Inputs` make a `Rule`, a rule and a model make `Runs`, and any of `lsir`,
`lsave`, `sir` and `save` turns runs into a `Reduction`. `fit_surrogate` and `fit_ridge` turn them
into models that predict.
"""

from importlib import import_module
from types import ModuleType

from . import legacy, paper, problems
from .utils.messages import LSIRWarning
from .utils.printing import Plottable
from .data.combining import concatenate
from .data.runs import Runs
from .design.inputs import Inputs
from .distributions.categories import Categorical
from .design.rules import Rule
from .surrogates.emulate import emulate
from .evaluation.running import EvaluationError
from .io.dumps import dump, load
from .io.read_runs import read_runs
from .analysis.active_subspace import active_subspace
from .analysis.calibration import calibrate
from .analysis.formulas import fit_formula
from .analysis.level_sets import sample_level_set
from .analysis.main_effects import MainEffects, main_effects
from .analysis.output_distribution import OutputDistribution, propagate
from .analysis.posterior import Posterior
from .analysis.shapley import ShapleyEffects, shapley_effects
from .analysis.probability import Probability, probability
from .analysis.sobol import SobolIndices, sobol_indices
from .analysis.suggestion import suggest_runs
from .analysis.validation import Validation, validate
from .inference.dimension import Dimension, select_dimension
from .inference.resampling import Bootstrap, bootstrap
from .inverse.hessian import phd
from .inverse.joint import joint
from .inverse.methods import dr, ldr, lsave, lsir, save, sir
from .inverse.reduction import Reduction, subspace_distance
from .surrogates.ridge.fit import fit_ridge
from .surrogates.ridge.result import RidgeFit
from .surrogates.fitting import fit_surrogate
from .surrogates.formula.result import Formula
from .surrogates.surrogate import Surrogate

legacy.install()  # last, so that it sees which modules still exist

# In the order of use, which is the order of the API reference.
__version__ = "0.1.0"
__all__ = [
    "Inputs",
    "Categorical",
    "Rule",
    "Runs",
    "read_runs",
    "concatenate",
    "fit_surrogate",
    "Surrogate",
    "emulate",
    "fit_ridge",
    "RidgeFit",
    "fit_formula",
    "Formula",
    "validate",
    "Validation",
    "lsir",
    "lsave",
    "sir",
    "save",
    "ldr",
    "dr",
    "phd",
    "joint",
    "Reduction",
    "subspace_distance",
    "select_dimension",
    "Dimension",
    "bootstrap",
    "Bootstrap",
    "sobol_indices",
    "SobolIndices",
    "shapley_effects",
    "ShapleyEffects",
    "main_effects",
    "MainEffects",
    "propagate",
    "OutputDistribution",
    "probability",
    "Probability",
    "active_subspace",
    "sample_level_set",
    "calibrate",
    "Posterior",
    "suggest_runs",
    "dump",
    "load",
    "EvaluationError",
    "LSIRWarning",
    "paper",
    "problems",
]


# A result's plot() loads matplotlib only when it is called.
Plottable._draw = lambda result, **options: __getattr__("plots").overview(result, **options)


def __getattr__(name: str) -> ModuleType:
    # These load matplotlib or scikit-learn, so they wait until they are asked for.
    if name in ("plots", "estimators", "studies"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
