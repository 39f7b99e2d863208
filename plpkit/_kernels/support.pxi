# What every kernel needs: the vector loops, status codes and growing buffers.

cdef extern from "vector.h" nogil:
    enum:
        BLOCK "PLP_BLOCK"

    ctypedef struct Product "PlpProduct":
        double mantissa
        double exponent

    ctypedef struct Loops "PlpLoops":
        const char* name
        void (*exp)(double*, Py_ssize_t) noexcept nogil
        void (*expm1)(double*, Py_ssize_t) noexcept nogil
        void (*log)(double*, Py_ssize_t) noexcept nogil
        void (*log1p)(double*, Py_ssize_t) noexcept nogil
        double (*dot)(const double*, const double*, Py_ssize_t) noexcept nogil
        bint (*multiply_sorted)(const double*, Py_ssize_t, Product*) noexcept nogil
        bint (*chain)(const double*, const double*, double, double*) noexcept nogil
        void (*interval_moments)(
            double, const double*, const double*, double*, double*, double*, Py_ssize_t
        ) noexcept nogil
        void (*gamma_series)(const double*, double*, Py_ssize_t) noexcept nogil
        void (*gamma_fraction)(const double*, double*, Py_ssize_t) noexcept nogil

    void prefetch_next_block "plp_prefetch_next_block"(const double* block)
    const Loops* plp_choose_loops(int widest)


cdef const Loops* loops = plp_choose_loops(0 if os.environ.get("PLPKIT_PORTABLE") == "1" else 512)


def choose_loops(int widest):
    """Switch to the fastest loops whose vectors have at most so many bits."""
    global loops
    loops = plp_choose_loops(widest)


def loops_in_use():
    """Return the name of the vector loops in use."""
    return loops.name.decode()


cdef inline void multiply_each(
    const double* x, const double* y, double* out, Py_ssize_t size
) noexcept nogil:
    for i in range(size):
        out[i] = x[i] * y[i]


def apply_elementary(str name, double[::1] x):
    """Apply the vectorised exp, expm1, log or log1p in place."""
    cdef int which = ("exp", "expm1", "log", "log1p").index(name)
    cdef void (*functions[4])(double*, Py_ssize_t) noexcept nogil
    functions[:] = [loops.exp, loops.expm1, loops.log, loops.log1p]
    with nogil:
        functions[which](&x[0], x.shape[0])


cpdef enum Status:
    OK
    # These three come with an estimate, and deserve a warning.
    PRIOR_CUT_MATTERS
    QUADRATURE_INACCURATE
    TIES_LEFT_OUT
    # The rest come with none.
    TOO_FEW_FAILURES
    NO_EXPOSURE
    PEAK_AT_INFINITY
    PEAK_AT_ZERO
    THETA_OUT_OF_RANGE
    NO_UNBIASED_FORM
    TOO_FEW_FOR_UNBIASED
    NO_POSTERIOR_MASS
    LOSS_IS_INFINITE
    TOO_FEW_POINTS
    SLOPE_TOO_STEEP


cdef int out_of_memory() except -1 with gil:
    raise MemoryError()


cdef int check_signals() except -1 with gil:
    return PyErr_CheckSignals()


@cython.final
cdef class Buffer:
    """Doubles in a list that grows without the GIL, and may move as it does."""

    cdef double* data
    cdef Py_ssize_t size, capacity

    def __dealloc__(self):
        PyMem_RawFree(self.data)

    cdef int reserve(self, Py_ssize_t size) except -1 nogil:
        size = max(size, 2 * self.capacity, 64)
        cdef void* data = PyMem_RawRealloc(self.data, size * sizeof(double))
        if data == NULL:
            return out_of_memory()
        self.data, self.capacity = <double*>data, size
        return 0

    cdef inline int resize(self, Py_ssize_t size) except -1 nogil:
        if size > self.capacity:
            self.reserve(size)
        self.size = size
        return 0

    cdef inline int push(self, double value) except -1 nogil:
        self.resize(self.size + 1)
        self.data[self.size - 1] = value
        return 0


cdef object aligned(array):
    """Packed records, and arrays that came over a network, can start at any byte."""
    return array if array is None or array.flags.aligned else array.copy()
