"""Settings for the tests, which the notebooks' kernels inherit."""

import os

# A progress bar would be an output that depends on the speed of the machine.
os.environ["TQDM_DISABLE"] = "1"
# The tests run side by side, and BLAS threads would only compete with each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """nbdev-clean removes execution counts, and nbval would not compare a cell that has none."""
    for item in items:
        if (cell := getattr(item, "cell", None)) and cell.execution_count is None:
            cell.execution_count = 0
