"""Keeping BLAS from competing with worker processes and with the robot's other software."""

import os


def limit_blas_threads() -> None:
    """Give BLAS one thread unless the user chose otherwise. Call before numpy is imported."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
