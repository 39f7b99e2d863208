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
        loops.exponents(
            beta, log_stop, width, point + 2,
            field(runs, N_FIELDS) + first if runs.n_covariates else NULL, runs.stride,
            runs.n_covariates, mass + first, size,
        )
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


@cython.final
cdef class Fleet:
    """Runs in order of system: system i has runs[:, offsets[i]:offsets[i + 1]]."""

    cdef const double[:, ::1] table
    cdef const int64_t[::1] offsets
    cdef const double[::1] counts, ones
    cdef double[::1] exceeding  # how many systems have more than k failures
    cdef double[:, ::1] by_run, by_system
    cdef Intervals runs
    cdef Py_ssize_t size

    def __init__(self, runs, offsets, counts):
        self.table, self.offsets, self.size = runs, offsets, len(counts)
        self.counts, self.ones = counts.astype(np.float64), np.ones(self.size)
        self.runs = view_intervals(self.table)
        if len(offsets) != self.size + 1 or offsets[0] != 0 or offsets[self.size] != self.runs.size:
            raise IndexError("The offsets do not match the runs and the counts.")
        self.exceeding = self.size - np.cumsum(np.bincount(counts), dtype=np.float64)
        self.by_run, self.by_system = np.empty((3, self.runs.size)), np.empty((2, self.size))

    cdef int check(self, Py_ssize_t width) except -1:
        if width != 3 + self.runs.n_covariates:
            raise IndexError("The point does not match the runs.")
        return 0

    cdef void expect(self, const double* point, double* expected, bint with_moments) noexcept nogil:
        """Write m for each system."""
        cdef double* mass = &self.by_run[0, 0]
        cdef double* mean = &self.by_run[1, 0] if with_moments else NULL
        cdef Py_ssize_t i, run
        weigh_runs(&self.runs, point, mass, mean, &self.by_run[2, 0])
        for i in range(self.size):
            expected[i] = 0
            for run in range(self.offsets[i], self.offsets[i + 1]):
                expected[i] += mass[run]

    cdef double evaluate(self, const double* point, bint with_moments) noexcept nogil:
        """Leave m and log(1 + variance * m) for each system, and return the sum of their terms."""
        cdef double variance = point[2 + self.runs.n_covariates], total = 0
        cdef double* expected = &self.by_system[0, 0]
        cdef double* logs = &self.by_system[1, 0]
        cdef Py_ssize_t i
        self.expect(point, expected, with_moments)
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
        cdef Py_ssize_t last = point.shape[0] - 1, i
        gradient, hessian = np.zeros(last + 1), np.zeros((last + 1, last + 1))
        cdef double[::1] slopes = gradient
        cdef double[:, ::1] bends = hessian, features = np.empty((2, last))
        cdef double value, ratio
        with nogil:
            value = self.evaluate(&point[0], True)
            for i in range(self.size):
                self.add_system(i, point[last], &slopes[0], &bends[0, 0], &features[0, 0])
            for i in range(self.exceeding.shape[0]):
                ratio = i / (1 + i * point[last])
                slopes[last] += self.exceeding[i] * ratio
                bends[last, last] -= self.exceeding[i] * ratio * ratio
        return value, gradient, hessian + np.tril(hessian, -1).T

    cdef inline void add_system(
        self, Py_ssize_t i, double variance, double* slopes, double* bends, double* f
    ) noexcept nogil:
        """Add to the lower triangle. f is (1, log t, z), and `rise` becomes the gradient of m."""
        cdef Py_ssize_t last = 2 + self.runs.n_covariates, width = last + 1, run, j, k
        cdef double* rise = f + last
        cdef double m = self.by_system[0, i], n = self.counts[i], x = variance * m
        cdef double shrink = 1 / (1 + x), multiplier = (1 + n * variance) * shrink, mass
        for j in range(last):
            rise[j] = 0
        for run in range(self.offsets[i], self.offsets[i + 1]):
            f[0], f[1], mass = 1, self.by_run[1, run], self.by_run[0, run]
            for j in range(2, last):
                f[j] = field(&self.runs, N_FIELDS + j - 2)[run]
            bends[width + 1] -= multiplier * mass * self.by_run[2, run]
            for j in range(last):
                rise[j] += mass * f[j]
                for k in range(j + 1):
                    bends[j * width + k] -= multiplier * mass * f[j] * f[k]
        for j in range(last):
            slopes[j] -= multiplier * rise[j]
            bends[last * width + j] += (m - n) * shrink * shrink * rise[j]
            for k in range(j + 1):
                bends[j * width + k] += multiplier * variance * shrink * rise[j] * rise[k]

        # (log(1 + x) - x / (1 + x)) / x^2 and its slope, by their series where they would cancel.
        cdef double excess = 1.0 / 2 - x * (2.0 / 3 - x * (3.0 / 4 - x * 4.0 / 5))
        cdef double slope = -2.0 / 3 + x * (3.0 / 2 - x * (12.0 / 5 - x * 10.0 / 3))
        if x > 1e-3:
            excess = (self.by_system[1, i] - x * shrink) / (x * x)
            slope = (shrink * shrink - 2 * excess) / x
        slopes[last] += m * (m * excess - n * shrink)
        bends[last * width + last] += m * m * (m * slope + n * shrink * shrink)
