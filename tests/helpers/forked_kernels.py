"""Kernels for nbval, forked from one process that has done the imports.

Most notebooks take less time to run than a new kernel takes to import NumPy, SciPy and pandas.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module

import psutil

PRELOADED = "ipykernel.kernelapp IPython.core.completerlib lsir_nb matplotlib.pyplot numpy.testing"
PRELOADED += " pandas pytest scipy.stats"


class Kernel(psutil.Process):
    """As much of a Popen as Jupyter asks for."""

    stdin = stdout = stderr = None

    def poll(self):
        return None if self.is_running() else 0

    def kill(self):
        with suppress(psutil.NoSuchProcess):
            super().kill()


@cache
def _server():
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, __file__], env=environment, text=True, **pipes)


def launch_kernel(command, cwd=None, **_):
    """Stands in for Jupyter's function of this name."""
    request = command[command.index("-f") :], str(cwd or os.getcwd())
    print(json.dumps(request), file=_server().stdin, flush=True)
    return Kernel(int(_server().stdout.readline()))


def _become_kernel(arguments, folder):
    os.setsid()
    print(os.getpid(), flush=True)  # only now, since Jupyter will kill this process's group
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for stream in (0, 1):  # the server's pipes
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    os.chdir(folder)
    os.environ["JPY_PARENT_PID"] = str(os.getppid())  # so that it ends when the server does
    sys.argv[1:] = arguments
    application = import_module("ipykernel.kernelapp").IPKernelApp
    application.launch_instance(arguments, parent_handle=os.getppid())


if __name__ == "__main__":
    del sys.path[0]
    for module in PRELOADED.split():
        import_module(module)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # which leaves no zombies
    for line in sys.stdin:
        if not os.fork():
            try:
                _become_kernel(*json.loads(line))
            finally:
                os._exit(0)
