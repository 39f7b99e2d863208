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
    """Pieces of histories, system after system, each in one period and with fixed covariates.

    Systems of one age pass through a period alike. Such pieces are of one kind, and weighed once.
    """

    cdef const int64_t[::1] offsets, period
    cdef const double[::1] count
    cdef int64_t[::1] kind
    cdef int64_t[::1] first  # this and the next three are by kind
    cdef double[::1] log_stop, width, failures
    cdef const double[:, ::1] covariates
    cdef Py_ssize_t n_periods, n_systems, n_kinds

    def __init__(self, system, period, start, length, count, covariates, n_periods, double scale):
        self.period, self.count, self.covariates = period, count, covariates
        self.n_periods, self.n_systems = n_periods, system[len(system) - 1] + 1
        if len({len(each) for each in (system, period, start, length, count, covariates)}) > 1:
            raise IndexError("The columns differ in length.")
        if period.min() < 0 or period.max() >= n_periods or (np.diff(system) < 0).any():
            raise IndexError("The periods or the systems are out of order.")
        self.offsets = np.searchsorted(system, np.arange(self.n_systems + 1))
        self.kind, self.first = np.empty((2, len(count)), np.int64)
        self.log_stop, self.width, self.failures = np.empty((3, len(count)))
        self.find_kinds(start, length, scale, np.full(n_periods, -1))

    cdef void find_kinds(
        self, const double[::1] start, const double[::1] length, double scale, int64_t[::1] whole
    ) noexcept nogil:
        """Compare each piece with the latest of its period's longest, which `whole` keeps."""
        cdef Py_ssize_t piece, other, size = self.covariates.shape[1] * sizeof(double), n = 0
        for piece in range(start.shape[0]):
            other = whole[self.period[piece]]
            if other < 0 or length[piece] >= length[other] * (1 - 1e-12):
                if (
                    other >= 0 and length[piece] <= length[other] * (1 + 1e-12)
                    and fabs(start[piece] - start[other]) <= 1e-12 * start[other]
                    and memcmp(&self.covariates[piece, 0], &self.covariates[other, 0], size) == 0
                ):
                    self.kind[piece] = self.kind[other]
                    self.failures[self.kind[other]] += self.count[piece]
                    continue
                whole[self.period[piece]] = piece
            self.kind[piece], self.first[n], self.failures[n] = n, piece, self.count[piece]
            # Work at age 0 can leave a piece that ends there.
            self.log_stop[n] = max((start[piece] + length[piece]) / scale, DBL_MIN)
            self.width[n] = length[piece] / start[piece] if length[piece] else 0
            n += 1
        loops.log(&self.log_stop[0], n)
        loops.log1p(&self.width[0], n)
        self.n_kinds = n

    def weigh(self, const double[::1] point):
        """Return what an average system would do at (beta, coef..., log levels...).

        That is the failures' terms of the log-likelihood; the failures expected of each system;
        and for each kind of piece those, and their mean log age.
        """
        cdef Py_ssize_t order = 1 + self.covariates.shape[1], size = self.n_kinds
        if point.shape[0] != order + self.n_periods:
            raise IndexError("The point does not match the pieces.")
        results = np.empty(self.n_systems), np.empty((2, size))
        cdef double[::1] totals = results[0], expected = results[1][0], log_age = results[1][1]
        cdef double[BLOCK] share, logs
        cdef double beta = point[0], inverse = 1 / beta, value = 0, total
        cdef const double* level = &point[order]
        cdef const int64_t* piece
        cdef double* mass
        cdef Py_ssize_t done = 0, n, i, j
        with nogil:
            while done < size:
                n = min(<Py_ssize_t>BLOCK, size - done)
                mass, piece = &expected[done], &self.first[done]
                loops.interval_moments(
                    beta, &self.log_stop[done], &self.width[done], share, &log_age[done], logs, n
                )
                for i in range(n):
                    mass[i] = beta * self.log_stop[done + i] + level[self.period[piece[i]]]
                for j in range(1, order):
                    for i in range(n):
                        mass[i] += point[j] * self.covariates[piece[i], j - 1]
                for i in range(n):
                    share[i] *= inverse
                    mass[i], logs[i] = min(mass[i], 300.0), share[i] if share[i] > 0 else 1.0
                loops.log(logs, n)
                value += loops.dot(logs, &self.failures[done], n)
                value += loops.dot(mass, &self.failures[done], n)
                loops.exp(mass, n)
                for i in range(n):
                    mass[i] *= share[i]
                done += n
            for i in range(self.n_systems):
                total = 0
                for j in range(self.offsets[i], self.offsets[i + 1]):
                    total += expected[self.kind[j]]
                totals[i] = total
        return value, *results

    def expand(
        self, const double[:, ::1] weighed, const double[::1] multipliers, const double[::1] scales
    ):
        """Expand the log-likelihood where the pieces were weighed, for known multipliers.

        Returns the gradient, the information, and for each system the gradient of an average one's
        failures, times its scale.
        """
        cdef Py_ssize_t order = 1 + self.covariates.shape[1], size = order + self.n_periods
        if not (
            weighed.shape[0] == 2 and weighed.shape[1] == self.n_kinds
            and multipliers.shape[0] == scales.shape[0] == self.n_systems
        ):
            raise IndexError("The weights do not match the pieces.")
        results = np.zeros(size), np.zeros((size, size)), np.empty((self.n_systems, size))
        cdef double[::1] gradient = results[0], masses = np.zeros(self.n_kinds)
        cdef double[:, ::1] information = results[1], by_system = results[2]
        cdef const double* expected = &weighed[0, 0]
        cdef const double* log_age = &weighed[1, 0]
        cdef const int64_t* kinds = &self.kind[0]
        cdef const int64_t* periods = &self.period[0]
        cdef double* own
        cdef double mass, slope, excess, rise, multiplier, scale, bend = 0
        cdef Py_ssize_t system, piece, kind, level, i, j
        with nogil:
            for system in range(self.n_systems):
                own, rise = &by_system[system, 0], 0
                multiplier, scale = multipliers[system], scales[system]
                memset(own, 0, size * sizeof(double))
                for piece in range(self.offsets[system], self.offsets[system + 1]):
                    kind = kinds[piece]
                    mass = scale * expected[kind]
                    masses[kind] += multiplier * expected[kind]
                    own[order + periods[piece]] += mass
                    rise += mass * log_age[kind]
                    for i in range(1, order):
                        own[i] += mass * self.covariates[piece, i - 1]
                own[0] = rise
            rise = 0
            for kind in range(self.n_kinds):
                piece, mass = self.first[kind], masses[kind]
                level, excess = order + self.period[piece], self.failures[kind] - mass
                gradient[level] += excess
                information[level, level] += mass
                information[level, 0] += mass * log_age[kind]
                rise += excess * log_age[kind]
                bend += mass * log_age[kind] * log_age[kind]
                for i in range(1, order):
                    slope = self.covariates[piece, i - 1]
                    gradient[i] += excess * slope
                    information[level, i] += mass * slope
                    information[i, 0] += mass * slope * log_age[kind]
                    for j in range(1, i + 1):
                        information[i, j] += mass * slope * self.covariates[piece, j - 1]
            gradient[0], information[0, 0] = rise, bend
        return results[0], results[1] + np.tril(results[1], -1).T, results[2]

    def forget(self, const double[:, ::1] expected, double kept, double shape):
        """Follow gamma multipliers that keep this share of their evidence from period to period.

        `expected` is by system and period. Returns the log probability of the failures, each
        period's given those before; and each system's shape and rate after its last period.
        """
        if expected.shape[0] != self.n_systems or expected.shape[1] != self.n_periods:
            raise IndexError("The expected failures do not match the pieces.")
        result = np.empty((2, self.n_systems))
        cdef double[:, ::1] finals = result, work = np.zeros((5, BLOCK + self.n_periods))
        cdef double* counts = &work[0, 0]
        cdef double* shapes = &work[1, 0]
        cdef double* ratios = &work[2, 0]
        cdef double* means = &work[3, 0]  # in the periods with a failure
        cdef double* powers = &work[4, 0]
        cdef double a, b, own, inverse, value = 0
        cdef Py_ssize_t system, piece, period, size, n = 0, n_failed = 0
        with nogil:
            for system in range(self.n_systems):
                a, b, size = 0, 0, 0
                for piece in range(self.offsets[system], self.offsets[system + 1]):
                    counts[self.period[piece]] += self.count[piece]
                    size = max(size, self.period[piece] + 1)
                for period in range(size):
                    own, a, b = expected[system, period], kept * a, kept * b
                    inverse = 1 / (shape + b)
                    shapes[n], ratios[n] = shape + a + counts[period], own * inverse
                    means[n_failed], powers[n_failed] = (shape + a) * inverse, counts[period]
                    if counts[period] > 1:
                        value += log_rise(shape + a, counts[period])
                    n, n_failed = n + 1, n_failed + (counts[period] > 0)
                    a, b, counts[period] = a + counts[period], b + own, 0
                finals[0, system], finals[1, system] = shape + a, shape + b
                if n >= BLOCK or system == self.n_systems - 1:
                    loops.log1p(ratios, n)
                    loops.log(means, n_failed)
                    value += loops.dot(powers, means, n_failed) - loops.dot(shapes, ratios, n)
                    n = n_failed = 0
        return value, result
