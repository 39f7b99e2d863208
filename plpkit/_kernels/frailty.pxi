# The likelihood of a fleet in which each system's rate has its own gamma factor.
#
# A system with n failures, where the average one would expect m, adds
#
#     sum(log(1 + k * variance) for k < n) - (n + 1 / variance) * log(1 + variance * m)
#
# to the failure terms of likelihood.pxi. A point is (level, beta, coef..., variance).

cdef void weigh_runs(
    const Intervals* runs, const double* point, double* mass, double* mean, double* spread
) noexcept nogil:
    """Write each run's expected failures, and unless NULL the moments of their log age."""
    cdef double[BLOCK] share
    cdef Py_ssize_t first = 0, size, i
    cdef double beta = point[1], offset = point[0] - log(beta)
    cdef const double* log_stop
    cdef const double* width
    while first < runs.size:
        size = min(<Py_ssize_t>BLOCK, runs.size - first)
        log_stop, width = field(runs, LOG_STOP) + first, field(runs, WIDTH) + first
        exponents(runs, first, size, beta, point + 2, mass + first)
        for i in range(first, first + size):
            mass[i] = min(mass[i] + offset, 100.0)
        loops.exp(mass + first, size)
        if mean != NULL:
            loops.interval_moments(beta, log_stop, width, share, mean + first, spread + first, size)
        else:
            for i in range(size):
                share[i] = -beta * width[i]
            loops.expm1(share, size)
        for i in range(size):
            mass[first + i] *= fabs(share[i])
        first += size


cdef inline void add_variance_terms(
    double m, double n, double x, double logged, double* slope, double* bend
) noexcept nogil:
    """Add a system's derivatives in the variance. x is that times m, and logged log(1 + x)."""
    cdef double shrink = 1 / (1 + x), excess, change
    # (log(1 + x) - x / (1 + x)) / x^2 and its slope, by their series where they would cancel.
    if x > 1e-3:
        excess = (logged - x * shrink) / (x * x)
        change = (shrink * shrink - 2 * excess) / x
    else:
        excess = 1.0 / 2 - x * (2.0 / 3 - x * (3.0 / 4 - x * 4.0 / 5))
        change = -2.0 / 3 + x * (3.0 / 2 - x * (12.0 / 5 - x * 10.0 / 3))
    slope[0] += m * (m * excess - n * shrink)
    bend[0] += m * m * (m * change + n * shrink * shrink)


@cython.final
cdef class Fleet:
    """Runs in order of system: system i has runs[:, offsets[i]:offsets[i + 1]]."""

    cdef const double[:, ::1] table
    cdef const int64_t[::1] offsets
    cdef const double[::1] counts, ones
    cdef double[::1] exceeding  # how many systems have more than k failures
    cdef double[:, ::1] by_run, by_system
    cdef double[::1] weighed_at  # where m and the moments were left by `evaluate`, or else NaN
    cdef Intervals runs
    cdef Py_ssize_t size

    def __init__(self, runs, offsets, counts):
        self.table, self.offsets, self.size = runs, offsets, len(counts)
        self.counts, self.ones = counts.astype(np.float64), np.ones(max(self.size, runs.shape[1]))
        self.runs = view_intervals(self.table)
        if len(offsets) != self.size + 1 or offsets[0] != 0 or offsets[self.size] != self.runs.size:
            raise IndexError("The offsets do not match the runs and the counts.")
        self.exceeding = self.size - np.cumsum(np.bincount(counts), dtype=np.float64)
        self.by_run, self.by_system = np.empty((3, self.runs.size)), np.empty((2, self.size))
        self.weighed_at = np.full(2 + self.runs.n_covariates, np.nan)

    cdef int check(self, Py_ssize_t width) except -1:
        if width != 3 + self.runs.n_covariates:
            raise IndexError("The point does not match the runs.")
        return 0

    cdef void expect(self, const double* point, double* expected, bint with_moments) noexcept nogil:
        """Write m for each system."""
        cdef double* mass = &self.by_run[0, 0]
        cdef double* mean = &self.by_run[1, 0] if with_moments else NULL
        self.weighed_at[0] = NAN
        weigh_runs(&self.runs, point, mass, mean, &self.by_run[2, 0])
        self.sum_by_system(mass, expected)

    cdef void sum_by_system(self, const double* values, double* sums) noexcept nogil:
        cdef Py_ssize_t i, run
        cdef double total
        for i in range(self.size):
            total = 0
            for run in range(self.offsets[i], self.offsets[i + 1]):
                total += values[run]
            sums[i] = total

    cdef double evaluate(self, const double* point, bint with_moments) noexcept nogil:
        """Leave m and log(1 + variance * m) for each system, and return the sum of their terms."""
        cdef double variance = point[2 + self.runs.n_covariates], total = 0
        cdef double* expected = &self.by_system[0, 0]
        cdef double* logs = &self.by_system[1, 0]
        cdef Py_ssize_t i, n_bytes = self.weighed_at.shape[0] * sizeof(double)
        if memcmp(point, &self.weighed_at[0], n_bytes):  # often only the variance has moved
            self.expect(point, expected, with_moments)
            memcpy(&self.weighed_at[0], point, n_bytes * with_moments)
        for i in range(self.size):
            logs[i] = variance * expected[i]
        loops.log1p(logs, self.size)
        if variance > 1e-100:
            total -= loops.dot(logs, &self.ones[0], self.size) / variance
            total -= loops.dot(logs, &self.counts[0], self.size)
        else:
            total -= loops.dot(expected, &self.ones[0], self.size)
        for i in range(self.exceeding.shape[0]):
            total += self.exceeding[i] * log1p(i * variance)
        return total

    def values(self, const double[:, ::1] points):
        """Return the sum of the systems' terms at each point."""
        self.check(points.shape[1])
        result = np.empty(points.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(points.shape[0]):
                out[k] = self.evaluate(&points[k, 0], False)
                if self.runs.size > MANY_INTERVALS:
                    check_signals()
        return result

    def expected(self, const double[:, ::1] points):
        """Return m by system and point."""
        self.check(points.shape[1])
        result = np.empty((points.shape[0], self.size))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(points.shape[0]):
                self.expect(&points[k, 0], &out[k, 0], False)
        return result.T

    def expand(self, const double[::1] point):
        """Return the sum of the systems' terms, with its gradient and its Hessian."""
        self.check(point.shape[0])
        cdef Py_ssize_t last = point.shape[0] - 1, size = self.size, n_runs = self.runs.size
        gradient, hessian = np.zeros(last + 1), np.zeros((last + 1, last + 1))
        cdef double[::1] slopes = gradient
        # Each m's gradient; then minus the slope of its term in m, and that slope's own two slopes.
        cdef double[:, ::1] bends = hessian, work = np.empty((last + 4, size))
        cdef double[:, ::1] weights = np.empty((2, n_runs))
        cdef double* multiplier = &work[last, 0]
        cdef double* in_m = &work[last + 1, 0]
        cdef double* in_variance = &work[last + 2, 0]
        cdef double* scaled = &work[last + 3, 0]
        cdef double* weight = &weights[0, 0]
        cdef double* weighted = &weights[1, 0]
        cdef double value, variance = point[last], ratio, shrink, m, n
        cdef Py_ssize_t i, j, k, run
        with nogil:
            value = self.evaluate(&point[0], True)
            for i in range(size):
                m, n = self.by_system[0, i], self.counts[i]
                shrink = 1 / (1 + variance * m)
                multiplier[i] = (1 + n * variance) * shrink
                in_m[i] = multiplier[i] * variance * shrink
                in_variance[i] = (m - n) * shrink * shrink
                add_variance_terms(
                    m, n, variance * m, self.by_system[1, i], &slopes[last], &bends[last, last]
                )
                for run in range(self.offsets[i], self.offsets[i + 1]):
                    weight[run] = multiplier[i] * self.by_run[0, run]
            for j in range(last):
                multiply_each(&self.by_run[0, 0], self.feature(j), weighted, n_runs)
                self.sum_by_system(weighted, &work[j, 0])
                slopes[j] = -loops.dot(&work[j, 0], multiplier, size)
                bends[last, j] = loops.dot(&work[j, 0], in_variance, size)
                multiply_each(&work[j, 0], in_m, scaled, size)
                multiply_each(weight, self.feature(j), weighted, n_runs)
                for k in range(j + 1):
                    bends[j, k] = loops.dot(scaled, &work[k, 0], size)
                    bends[j, k] -= loops.dot(weighted, self.feature(k), n_runs)
            bends[1, 1] -= loops.dot(weight, &self.by_run[2, 0], n_runs)
            for i in range(self.exceeding.shape[0]):
                ratio = i / (1 + i * variance)
                slopes[last] += self.exceeding[i] * ratio
                bends[last, last] -= self.exceeding[i] * ratio * ratio
        return value, gradient, hessian + np.tril(hessian, -1).T

    cdef inline const double* feature(self, Py_ssize_t j) noexcept nogil:
        """One of (1, mean log age, z...) for each run."""
        if j == 0:
            return &self.ones[0]
        if j == 1:
            return &self.by_run[1, 0]
        return field(&self.runs, N_FIELDS + j - 2)
