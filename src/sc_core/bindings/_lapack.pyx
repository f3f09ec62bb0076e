"""Hands SciPy's BLAS and LAPACK to the core, as the capsule `routines`."""

from cpython.pycapsule cimport PyCapsule_New
from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport dgbtrf, dgbtrs, dgetrf, dgetrs

cdef extern from "sc_core/bindings/lapack_adapter.hpp" namespace "sc":
    cdef cppclass Lapack:
        pass
    const char* kLapackCapsule
    # Variadic, so that C++ sees SciPy's own signatures and deduces their integer type.
    Lapack* adapt_lapack(...)

routines = PyCapsule_New(
    adapt_lapack(dgemm, dgetrf, dgetrs, dgbtrf, dgbtrs), kLapackCapsule, NULL
)
