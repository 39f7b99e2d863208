# The likelihood of the pieces of a log, with a level for each period and a multiplier a system.

cdef inline double log_rise(double shape, double count) noexcept nogil:
    """The log of the product of 1 + k / shape, for the whole numbers k below count."""
    cdef double product = 1
    cdef int k
    if count > 16:
        return lgamma(shape + count) - lgamma(shape) - count * log(shape)
    for k in range(1, <int>count):
        product *= 1 + k / shape
    return log(product)


@cython.final
cdef class Pieces:
    """Pieces of histories, system after system, each in one period and with fixed covariates."""

    cdef const int64_t[::1] offsets, period
    cdef const double[::1] log_stop, width, count
    cdef const double[:, ::1] covariates
    cdef Py_ssize_t n_periods, n_systems

    def __init__(self, system, period, log_stop, width, count, covariates, Py_ssize_t n_periods):
        self.period, self.log_stop, self.width = period, log_stop, width
        self.count, self.covariates = count, covariates
        self.n_periods, self.n_systems = n_periods, system[len(system) - 1] + 1
        if len({len(each) for each in (system, period, log_stop, width, count, covariates)}) > 1:
            raise IndexError("The columns differ in length.")
        if period.min() < 0 or period.max() >= n_periods or (np.diff(system) < 0).any():
            raise IndexError("The periods or the systems are out of order.")
        self.offsets = np.searchsorted(system, np.arange(self.n_systems + 1))

    def weigh(self, const double[::1] point):
        """Return what an average system would do at (beta, coef..., log levels...).

        That is the failures' terms of the log-likelihood; the failures expected of each system;
        and for each piece those, and their mean log age.
        """
        cdef Py_ssize_t order = 1 + self.covariates.shape[1], size = self.count.shape[0]
        if point.shape[0] != order + self.n_periods:
            raise IndexError("The point does not match the pieces.")
        results = np.zeros(self.n_systems), np.empty((2, size))
        cdef double[::1] totals = results[0], expected = results[1][0], log_age = results[1][1]
        cdef double[BLOCK] share, logs
        cdef double beta = point[0], inverse = 1 / beta, value = 0
        cdef const double* level = &point[order]
        cdef double* mass
        cdef Py_ssize_t first = 0, n, i, j
        with nogil:
            while first < size:
                n, mass = min(<Py_ssize_t>BLOCK, size - first), &expected[first]
                loops.interval_moments(
                    beta, &self.log_stop[first], &self.width[first], share, &log_age[first], logs, n
                )
                for i in range(n):
                    mass[i] = beta * self.log_stop[first + i] + level[self.period[first + i]]
                for j in range(1, order):
                    for i in range(n):
                        mass[i] += point[j] * self.covariates[first + i, j - 1]
                for i in range(n):
                    share[i] *= inverse
                    mass[i], logs[i] = min(mass[i], 300.0), share[i] if share[i] > 0 else 1.0
                loops.log(logs, n)
                value += loops.dot(logs, &self.count[first], n)
                value += loops.dot(mass, &self.count[first], n)
                loops.exp(mass, n)
                for i in range(n):
                    mass[i] *= share[i]
                first += n
            for i in range(self.n_systems):
                for j in range(self.offsets[i], self.offsets[i + 1]):
                    totals[i] += expected[j]
        return value, *results

    def expand(self, const double[:, ::1] weighed, const double[::1] multipliers):
        """Expand the log-likelihood where the pieces were weighed, for known multipliers.

        Returns the gradient, the information, and for each system the gradient of an average one's
        failures.
        """
        cdef Py_ssize_t order = 1 + self.covariates.shape[1], size = order + self.n_periods
        if not (
            weighed.shape[0] == 2 and weighed.shape[1] == self.count.shape[0]
            and multipliers.shape[0] == self.n_systems
        ):
            raise IndexError("The weights do not match the pieces.")
        results = np.zeros(size), np.zeros((size, size)), np.zeros((self.n_systems, size))
        cdef double[::1] gradient = results[0]
        cdef double[:, ::1] information = results[1], by_system = results[2]
        cdef const double* expected = &weighed[0, 0]
        cdef const double* log_age = &weighed[1, 0]
        cdef double* own
        cdef double mass, slope, excess, rise, bend
        cdef Py_ssize_t system, piece, level, i, j
        with nogil:
            for system in range(self.n_systems):
                own, excess, rise, bend = &by_system[system, 0], 0, 0, 0
                for piece in range(self.offsets[system], self.offsets[system + 1]):
                    level, mass = order + self.period[piece], multipliers[system] * expected[piece]
                    gradient[level] += self.count[piece] - mass
                    information[level, level] += mass
                    information[level, 0] += mass * log_age[piece]
                    own[level] += expected[piece]
                    excess += (self.count[piece] - mass) * log_age[piece]
                    rise += expected[piece] * log_age[piece]
                    bend += mass * log_age[piece] * log_age[piece]
                    for i in range(1, order):
                        slope = self.covariates[piece, i - 1]
                        gradient[i] += (self.count[piece] - mass) * slope
                        own[i] += expected[piece] * slope
                        information[level, i] += mass * slope
                        information[i, 0] += mass * slope * log_age[piece]
                        for j in range(1, i + 1):
                            information[i, j] += mass * slope * self.covariates[piece, j - 1]
                own[0] = rise
                gradient[0] += excess
                information[0, 0] += bend
        return results[0], results[1] + np.tril(results[1], -1).T, results[2]

    def forget(self, const double[:, :] expected, double kept, double shape):
        """Follow gamma multipliers that keep this share of their evidence from period to period.

        `expected` is by system and period. Returns the log probability of the failures, each
        period's given those before; and each system's shape and rate after its last period.
        """
        if expected.shape[0] != self.n_systems or expected.shape[1] != self.n_periods:
            raise IndexError("The expected failures do not match the pieces.")
        result = np.empty((2, self.n_systems))
        cdef double[:, ::1] finals = result, work = np.zeros((4, self.n_periods))
        cdef double* counts = &work[0, 0]
        cdef double* shapes = &work[1, 0]
        cdef double* ratios = &work[2, 0]
        cdef double* firsts = &work[3, 0]
        cdef double a, b, own, value = 0
        cdef Py_ssize_t system, piece, period, n
        with nogil:
            for system in range(self.n_systems):
                a, b, n = 0, 0, 0
                for piece in range(self.offsets[system], self.offsets[system + 1]):
                    counts[self.period[piece]] += self.count[piece]
                    n = max(n, self.period[piece] + 1)
                for period in range(n):
                    own, a, b = expected[system, period], kept * a, kept * b
                    shapes[period], ratios[period] = shape + a, own / (shape + b)
                    a, b = a + counts[period], b + own
                    firsts[period] = shapes[period] / (shape + b)
                    if counts[period] > 1:
                        value += log_rise(shapes[period], counts[period])
                loops.log1p(ratios, n)
                loops.log(firsts, n)
                value += loops.dot(counts, firsts, n) - loops.dot(shapes, ratios, n)
                memset(counts, 0, n * sizeof(double))
                finals[0, system], finals[1, system] = shape + a, shape + b
        return value, result
