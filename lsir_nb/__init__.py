"""Sufficient dimension reduction: the few directions in a model's inputs that drive its output.

Data flows one way: `Inputs` make a `Rule`, a rule and a model make `Runs`, and any of `lsir`,
`lsave`, `sir` and `save` turns runs into a `Reduction`.
"""

from importlib import import_module
from types import ModuleType

from . import paper, problems
from .analysis.dimension import Dimension, select_dimension
from .analysis.methods import lsave, lsir, save, sir
from .analysis.reduction import Reduction, subspace_distance
from .analysis.resampling import Bootstrap, bootstrap
from .checks import LSIRWarning
from .design.evaluation import EvaluationError
from .design.inputs import Inputs
from .design.rules import Rule
from .design.runs import Runs

# In the order of use, which is the order of the API reference.
__all__ = [
    "Inputs",
    "Rule",
    "Runs",
    "lsir",
    "lsave",
    "sir",
    "save",
    "Reduction",
    "subspace_distance",
    "select_dimension",
    "Dimension",
    "bootstrap",
    "Bootstrap",
    "EvaluationError",
    "LSIRWarning",
    "paper",
    "problems",
]


def __getattr__(name: str) -> ModuleType:
    # These load matplotlib or scikit-learn, so they wait until they are asked for.
    if name in ("plots", "estimators", "studies"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
