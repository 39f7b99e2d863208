# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False
"""The compiled core: it computes, and reports trouble as a status for Python to explain.

The parts live in _kernels, one job a file, and each builds on those included before it.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree, PyMem_RawRealloc
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport (
    INFINITY, NAN, ceil, exp, expm1, fabs, frexp, isfinite, lgamma, log, log1p, sin, sqrt
)
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memmove, memset

import os

import numpy as np

include "_kernels/support.pxi"
include "_kernels/likelihood.pxi"
include "_kernels/digest.pxi"
include "_kernels/log_sum.pxi"
include "_kernels/rows.pxi"
include "_kernels/scan.pxi"
include "_kernels/tally.pxi"
include "_kernels/maximum.pxi"
include "_kernels/prior.pxi"
include "_kernels/posterior.pxi"
include "_kernels/survey.pxi"
include "_kernels/quadrature.pxi"
include "_kernels/bayes.pxi"
include "_kernels/prefixes.pxi"
include "_kernels/batch.pxi"
include "_kernels/gap.pxi"
include "_kernels/mixture.pxi"
include "_kernels/random.pxi"
include "_kernels/drift.pxi"
include "_kernels/repair.pxi"
include "_kernels/frailty.pxi"
include "_kernels/periods.pxi"
include "_kernels/pieces.pxi"
include "_kernels/level.pxi"
