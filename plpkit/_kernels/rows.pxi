# The spells, read where they lie: any strides, and no copy.

cdef struct Column:
    const char* data
    Py_ssize_t stride  # 0 for an absent column, which has its usual value in every row


cdef struct Columns:
    Column start, gap, failures, grouped, weight
    Py_ssize_t n_covariates
    Py_ssize_t covariate_stride  # they follow the start
    double tolerance


cdef double UNIT_WEIGHT = 1
cdef int64_t ONE_FAILURE = 1
cdef uint8_t NOT_GROUPED = 0


cdef inline double number(Column column, Py_ssize_t row) noexcept nogil:
    return (<const double*>(column.data + row * column.stride))[0]


cdef inline int64_t count_in(const Columns* columns, Py_ssize_t row) noexcept nogil:
    return (<const int64_t*>(columns.failures.data + row * columns.failures.stride))[0]


cdef inline bint is_grouped(const Columns* columns, Py_ssize_t row) noexcept nogil:
    return columns.grouped.data[row * columns.grouped.stride] != 0


cdef inline Column covariate(const Columns* columns, Py_ssize_t index) noexcept nogil:
    cdef Column column = columns.start
    column.data += (1 + index) * columns.covariate_stride
    return column


cdef inline bint same_covariates(
    const Columns* columns, Py_ssize_t row, Py_ssize_t other
) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(columns.n_covariates):
        if number(covariate(columns, index), row) != number(covariate(columns, index), other):
            return False
    return True


cdef inline bint finite_covariates(const Columns* columns, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t index
    cdef double probe = 0
    for index in range(columns.n_covariates):
        probe += 0 * number(covariate(columns, index), row)
    return probe == 0


@cython.final
cdef class Rows:
    """The fields of a Python Spells, all of one length."""

    cdef Columns columns
    cdef Py_ssize_t size
    cdef object arrays

    def __init__(self, X, gap, failures, grouped, weight, double tolerance):
        X, gap, failures, weight = aligned(X), aligned(gap), aligned(failures), aligned(weight)
        cdef const double[:, :] matrix = X
        cdef const double[:] numbers = gap
        cdef const int64_t[:] counts
        cdef const uint8_t[:] flags
        cdef Columns* columns = &self.columns
        self.arrays, self.size = (X, gap, failures, grouped, weight), matrix.shape[0]
        for array in self.arrays:
            if array is not None and len(array) != self.size:
                raise IndexError("The columns differ in length.")
        columns.start = Column(<const char*>&matrix[0, 0], matrix.strides[0])
        columns.gap = Column(<const char*>&numbers[0], numbers.strides[0])
        columns.failures = Column(<const char*>&ONE_FAILURE, 0)
        columns.grouped = Column(<const char*>&NOT_GROUPED, 0)
        columns.weight = Column(<const char*>&UNIT_WEIGHT, 0)
        columns.n_covariates, columns.covariate_stride = matrix.shape[1] - 1, matrix.strides[1]
        columns.tolerance = tolerance
        if failures is not None:
            counts, flags = failures, grouped.view(np.uint8)
            columns.failures = Column(<const char*>&counts[0], counts.strides[0])
            columns.grouped = Column(<const char*>&flags[0], flags.strides[0])
        if weight is not None:
            numbers = weight
            columns.weight = Column(<const char*>&numbers[0], numbers.strides[0])
