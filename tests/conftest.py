import gc
import os

# Set before NumPy loads, and inherited by every process that a test starts. The problems are
# small, so further BLAS threads would only compete with the other test workers.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ["MPLBACKEND"] = "Agg"

# CVXPY makes many small objects, and collecting them less often shortens the run.
gc.set_threshold(50_000)
