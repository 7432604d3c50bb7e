"""The two decorators that compile the functions of a kernel."""

from numba import njit

OPTIONS = {
    "error_model": "numpy",  # a division by zero gives infinity or NaN, and raises nothing
    # Multiplications and additions may be fused. NaN and the order of sums keep their meaning.
    "fastmath": {"contract"},
    # Only compiled code calls these functions, and the wrappers for Python are slow to build.
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
compiled = njit(**OPTIONS)
inlined = njit(forceinline=True, **OPTIONS)
