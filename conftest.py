"""Settings for the tests, which the notebooks' kernels inherit."""

import os
import sys
from contextlib import suppress

# A progress bar would be an output that depends on the speed of the machine.
os.environ["TQDM_DISABLE"] = "1"
# The tests run side by side, and BLAS threads would only compete with each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    """Now and then one of the kernels that start side by side never answers. No cell has run."""
    if not config.getoption("nbval", False):
        return
    from nbval import kernel

    if sys.platform == "linux":  # elsewhere a fork is not safe
        import forked_kernels
        from jupyter_client.provisioning import local_provisioner

        local_provisioner.launch_kernel = forked_kernels.launch_kernel
    start = kernel.start_new_kernel

    def start_with_retry(*args, **options):
        with suppress(RuntimeError):
            return start(*args, **options)
        return start(*args, **options)

    kernel.start_new_kernel = start_with_retry


def pytest_collection_modifyitems(items):
    """nbdev-clean removes execution counts, and nbval would not compare a cell that has none."""
    for item in items:
        if (cell := getattr(item, "cell", None)) and cell.execution_count is None:
            cell.execution_count = 0
