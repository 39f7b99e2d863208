# The log-likelihood, its gradient and its Hessian.
#
# With ages divided by the greatest one and the intensity written exp(level + z.coef) * t^(beta-1),
#
#     log-likelihood = n * level + failure terms + coef.sum(z) - exp(level + log exposure)
#
# where the exposure is the integral of exp(z.coef) * t^(beta-1) over the time observed. The
# derivatives of log exposure are the mean and the covariance of (log t, z) under that integrand.

cpdef enum Field:
    # The rows of a table of intervals. Cells have the first three; covariates follow CLOSED.
    LOG_STOP
    WIDTH
    WEIGHT
    FAILURES
    CLOSED
    N_FIELDS


cdef enum:
    CELL_SIZE = 3


cdef double[BLOCK] ONES = np.ones(BLOCK).tolist()
# Beyond this much work for one point, a loop over points looks out for Ctrl-C.
cdef Py_ssize_t MANY_INTERVALS = 20_000


cdef struct Intervals:
    const double* data
    Py_ssize_t size
    Py_ssize_t stride  # from one field to the next
    Py_ssize_t n_covariates


cdef struct Tally:
    # As in _data/tally.py.
    double n_failures
    double support
    double scale
    double log_sum
    double constant
    Intervals runs
    Intervals cells
    double log_scale
    double final_slope  # of the profile log-likelihood, as beta grows without bound
    Digest* digest  # if not NULL, it holds all but the last of the runs and of the cells
    # Set by describe().
    double n_from_zero  # weight of the runs that start at age 0
    bint all_from_zero
    bint common_end  # then the exposure is n_from_zero / beta
    double n_closed  # weight of the runs that a failure ends
    double log_ends  # the sum, over the failures, of the log stop of their run


cdef struct Expansion:
    # A function of beta with its first two derivatives.
    double value
    double slope
    double curvature


cdef inline const double* field(const Intervals* table, Py_ssize_t row) noexcept nogil:
    return table.data + row * table.stride


cdef Intervals view_intervals(table) except *:
    """The caller keeps the array alive. A memoryview would take as long as a small fit."""
    cdef Py_buffer view
    PyObject_GetBuffer(table, &view, PyBUF_C_CONTIGUOUS)
    try:
        if view.ndim != 2 or view.itemsize != sizeof(double):
            raise IndexError("A table of intervals is a matrix of doubles.")
        return Intervals(<double*>view.buf, view.shape[1], view.shape[1], view.shape[0] - N_FIELDS)
    finally:
        PyBuffer_Release(&view)


cdef void describe(Tally* tally) noexcept nogil:
    cdef const Intervals* runs = &tally.runs
    cdef double n_from_zero = 0, n_closed = 0, log_ends = 0
    cdef bint all_from_zero = True, common_end = True
    cdef Py_ssize_t i
    for i in range(runs.size):
        n_closed += field(runs, CLOSED)[i] * field(runs, WEIGHT)[i]
        log_ends += field(runs, FAILURES)[i] * field(runs, LOG_STOP)[i]
        n_from_zero += field(runs, WEIGHT)[i] * (field(runs, WIDTH)[i] == INFINITY)
        all_from_zero &= field(runs, WIDTH)[i] == INFINITY
        common_end &= field(runs, LOG_STOP)[i] == 0
    tally.n_from_zero, tally.n_closed, tally.log_ends = n_from_zero, n_closed, log_ends
    tally.all_from_zero, tally.common_end = all_from_zero, common_end & all_from_zero


cdef inline double final_slope(const Tally* tally) noexcept nogil:
    cdef const Intervals* cells = &tally.cells
    if cells.size == 0:
        return tally.log_sum
    return tally.log_sum + loops.dot(field(cells, WEIGHT), field(cells, LOG_STOP), cells.size)


cdef int unpack_failures(object source, Tally* tally) except -1:
    """View a Python Tally, which the caller keeps alive, without a pass over its runs."""
    tally.n_failures = source.n_failures
    tally.support = source.support
    tally.scale = source.scale
    tally.log_scale = log(tally.scale)
    tally.log_sum = source.log_sum
    tally.constant = source.constant
    cells = source.cells
    tally.cells = Intervals(NULL, 0, 0, 0) if cells is None else view_intervals(cells)
    tally.final_slope, tally.digest = final_slope(tally), NULL
    return 0


cdef int unpack(object source, Tally* tally) except -1:
    unpack_failures(source, tally)
    tally.runs = view_intervals(source.runs)
    if tally.runs.n_covariates:
        raise IndexError("These sums have no room for covariates.")
    describe(tally)
    return 0


cdef Expansion cell_terms(const Intervals* cells, double beta) noexcept nogil:
    """Sum of count * log(integral of t^(beta-1)) over cells, less beta * count * log stop."""
    cdef double[BLOCK] share, mean, variance
    cdef Expansion total = Expansion(0, 0, 0)
    cdef const double* count
    cdef const double* log_stop
    cdef Py_ssize_t first = 0, size, i
    while first < cells.size:
        size = min(<Py_ssize_t>BLOCK, cells.size - first)
        count, log_stop = field(cells, WEIGHT) + first, field(cells, LOG_STOP) + first
        loops.interval_moments(
            beta, log_stop, field(cells, WIDTH) + first, share, mean, variance, size
        )
        for i in range(size):
            share[i] /= beta
            mean[i] -= log_stop[i]
        loops.log(share, size)
        total.value += loops.dot(count, share, size)
        total.slope += loops.dot(count, mean, size)
        total.curvature += loops.dot(count, variance, size)
        first += size
    return total


cdef inline Expansion cell_expansion(const Tally* tally, double beta) noexcept nogil:
    cdef Expansion terms = Expansion(0, 0, 0)
    if tally.cells.size:
        terms = cell_terms(&tally.cells, beta)
        if tally.digest != NULL:
            recall(tally.digest, OF_CELLS, beta, &terms)
    return terms


cdef inline Expansion failure_expansion(const Tally* tally, double beta) noexcept nogil:
    cdef Expansion terms = cell_expansion(tally, beta)
    terms.value += beta * tally.final_slope - tally.log_sum + tally.constant
    terms.slope += tally.final_slope
    return terms


cdef inline double exponents(
    const Intervals* runs, Py_ssize_t first, Py_ssize_t size, double beta, const double* coef,
    double* out,
) noexcept nogil:
    """Write beta * log stop + coef.z, or -infinity for a run of no width; return the greatest."""
    cdef const double* values = field(runs, LOG_STOP) + first
    cdef const double* width = field(runs, WIDTH) + first
    cdef double highest = -INFINITY
    cdef Py_ssize_t i, j
    for i in range(size):
        out[i] = beta * values[i] + (0. if width[i] > 0 else -INFINITY)
    for j in range(runs.n_covariates):
        values = field(runs, N_FIELDS + j) + first
        for i in range(size):
            out[i] += coef[j] * values[i]
    for i in range(size):
        highest = max(highest, out[i])
    return highest


cdef double add_moments(
    const Intervals* runs, double beta, const double* coef, double* sums
) noexcept nogil:
    """Sum the mass of each run times the lower triangle of f f', where f = (1, log t, z).

    `sums` is a square matrix of zeros. It is left multiplied by beta / exp(shift), and shift is
    returned.
    """
    cdef double[BLOCK] mass, share, mean, variance, weighted
    cdef Py_ssize_t order = 2 + runs.n_covariates, stride = runs.stride, first = 0, size, i, j, k
    cdef const double* log_stop
    cdef const double* width
    cdef const double* weight
    cdef const double* z = NULL
    cdef double* row
    cdef double shift = -DBL_MAX, highest, shrink
    while first < runs.size:
        size = min(<Py_ssize_t>BLOCK, runs.size - first)
        log_stop, width = field(runs, LOG_STOP) + first, field(runs, WIDTH) + first
        weight = field(runs, WEIGHT) + first
        if runs.n_covariates:
            z = field(runs, N_FIELDS) + first
        highest = exponents(runs, first, size, beta, coef, mass)
        if highest > shift:
            shrink, shift = exp(shift - highest) if first else 0, highest
            for i in range(order * order):
                sums[i] *= shrink
        for i in range(size):
            mass[i] -= shift
        loops.exp(mass, size)
        loops.interval_moments(beta, log_stop, width, share, mean, variance, size)
        multiply_each(mass, share, weighted, size)
        multiply_each(weighted, weight, mass, size)
        if size == BLOCK:
            for j in range(CELL_SIZE):
                prefetch_next_block(field(runs, j) + first)

        sums[0] += loops.dot(weighted, weight, size)
        sums[order + 1] += loops.dot(mass, variance, size)
        for j in range(1, order):
            row = sums + j * order
            if j == 1:
                multiply_each(mass, mean, weighted, size)
            else:
                multiply_each(mass, z + (j - 2) * stride, weighted, size)
                prefetch_next_block(z + (j - 2) * stride)
            row[0] += loops.dot(weighted, ONES, size)
            row[1] += loops.dot(weighted, mean, size)
            for k in range(2, j + 1):
                row[k] += loops.dot(weighted, z + (k - 2) * stride, size)
        first += size
    return shift


cdef double to_moments(double* sums, Py_ssize_t order, double beta, double shift) noexcept nogil:
    """Return log exposure. The first row becomes the mean, and the rest the covariance."""
    cdef Py_ssize_t j, k
    if sums[0] == 0:
        return -INFINITY
    for j in range(1, order):
        sums[j] = sums[j * order] / sums[0]
        for k in range(1, j + 1):
            sums[j * order + k] = sums[j * order + k] / sums[0] - sums[j] * sums[k]
            sums[k * order + j] = sums[j * order + k]
    return shift + log(sums[0] / beta)


cdef inline Expansion exposure_expansion(const Tally* tally, double beta) noexcept nogil:
    """Log exposure, for a tally without covariates."""
    cdef double[4] sums = [0, 0, 0, 0]
    if tally.common_end:
        return Expansion(log(tally.n_from_zero / beta), -1 / beta, 1 / (beta * beta))
    cdef Expansion all_runs
    cdef double shift = 0
    if tally.digest == NULL:
        shift = add_moments(&tally.runs, beta, NULL, sums)
    else:
        all_runs = run_sums(&tally.runs, beta)
        recall(tally.digest, OF_RUNS, beta, &all_runs)
        sums[0], sums[2], sums[3] = all_runs.value, all_runs.slope, all_runs.curvature
    cdef double value = to_moments(sums, 2, beta, shift)
    return Expansion(value, sums[1], sums[3])


def failure_terms(source, double beta):
    """Return the failure terms of the log-likelihood, and their two derivatives in beta."""
    cdef Tally tally
    unpack_failures(source, &tally)
    cdef Expansion terms = failure_expansion(&tally, beta)
    return terms.value, terms.slope, terms.curvature


def exposure_moments(runs, const double[:, ::1] points, Py_ssize_t begin, Py_ssize_t end):
    """Return log exposure over runs begin:end, its gradient and Hessian at each (beta, coef)."""
    cdef Intervals table = view_intervals(runs)
    cdef Py_ssize_t order = 2 + table.n_covariates, i
    if points.shape[1] != order - 1 or not 0 <= begin < end <= table.size:
        raise IndexError("The coefficients or the range do not match the runs.")
    result = np.zeros((points.shape[0], order, order))
    cdef double[:, :, ::1] sums = result
    cdef double shift
    table.data, table.size = table.data + begin, end - begin
    with nogil:
        for i in range(points.shape[0]):
            shift = add_moments(&table, points[i, 0], &points[i, 0] + 1, &sums[i, 0, 0])
            sums[i, 0, 0] = to_moments(&sums[i, 0, 0], order, points[i, 0], shift)
            if table.size > MANY_INTERVALS:
                check_signals()
    return result[:, 0, 0], result[:, 0, 1:], result[:, 1:, 1:]


def log_exposures(source, const double[::1] betas):
    """Return log exposure at each beta, for a tally without covariates."""
    cdef Tally tally
    cdef Py_ssize_t i
    cdef Digested digested = Digested()
    digested.unpack(source, &tally)
    result = np.empty(betas.shape[0])
    cdef double[::1] out = result
    with nogil:
        for i in range(betas.shape[0]):
            out[i] = exposure_expansion(&tally, betas[i]).value
    return result
