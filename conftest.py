"""Settings for the tests, which the notebooks' kernels inherit."""

import os

# A progress bar would be an output that depends on the speed of the machine.
os.environ["TQDM_DISABLE"] = "1"
# The tests run side by side, and BLAS threads would only compete with each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
