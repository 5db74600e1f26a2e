"""qnmlib beside the tools that people use today. Run it with ``make bench``."""

import os

for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # one thread, set before NumPy loads
    os.environ[f"{name}_NUM_THREADS"] = "1"
