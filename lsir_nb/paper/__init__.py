"""Algorithms 1 to 7 of Glaws and Constantine, on plain arrays."""

from .composition import composite, output_polynomials
from .conditional_covariance import lsave
from .conditional_mean import lsir
from .krylov import lanczos
from .polynomials import Recurrence, stieltjes, stieltjes_density
from .quadrature import clenshaw_curtis, golub_welsch, pseudospectral, tensor_product
from .slicing import save, sir, standardize

__all__ = [
    "Recurrence",
    "clenshaw_curtis",
    "composite",
    "golub_welsch",
    "lanczos",
    "lsave",
    "lsir",
    "output_polynomials",
    "pseudospectral",
    "save",
    "sir",
    "standardize",
    "stieltjes",
    "stieltjes_density",
    "tensor_product",
]
