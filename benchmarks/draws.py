"""Repeating one draw of a study on all cores."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from threadpoolctl import threadpool_limits

import lsir_nb as ls


def _start_worker():
    warnings.simplefilter("ignore", ls.LSIRWarning)
    threadpool_limits(1)


def over_draws(one_draw, draws):
    """A row for each seed, computed on all cores."""
    with ProcessPoolExecutor(initializer=_start_worker) as pool:
        return pd.DataFrame(pool.map(one_draw, range(draws)))
