# The likelihood of the pieces of a log, with a level for each period and a multiplier a system.

@cython.final
cdef class Pieces:
    """Pieces of histories, system after system, each in one period and one run of covariates.

    Systems of one age pass through a period alike. Such pieces are of one kind, and weighed once.
    """

    cdef readonly const int64_t[::1] offsets
    cdef const int64_t[::1] run, period
    cdef const double[::1] count
    cdef int64_t[::1] kind
    cdef int64_t[::1] level  # its period; this and the next two lines are by kind
    cdef double[::1] log_stop, width, expected, log_age, masses
    cdef readonly double[::1] failures, log_middle, bend
    cdef Py_ssize_t n_periods, n_systems, n_runs, n_kinds

    def __init__(self, system, run, period, start, length, count, n_periods, cohorts, scale, bend):
        """Systems of one origin have one code in `cohorts`. `bend` is a function of the log of a
        piece's middle age, as a share of the scale."""
        self.run, self.period, self.count = run, period, count
        self.n_periods, self.n_systems, self.n_runs = n_periods, len(cohorts), run.max() + 1
        if len({len(each) for each in (system, run, period, start, length, count)}) > 1:
            raise IndexError("The columns differ in length.")
        if min(period.min(), run.min()) < 0 or period.max() >= n_periods:
            raise IndexError("A period or a run is out of range.")
        self.offsets = np.searchsorted(system, np.arange(self.n_systems + 1))
        if self.offsets[0] or self.offsets[self.n_systems] < len(system):
            raise IndexError("The systems do not match the cohorts.")
        self.kind, self.level = np.empty((2, len(count)), np.int64)
        self.log_stop, self.width, self.failures, self.log_middle = np.empty((4, len(count)))
        order = np.argsort(cohorts, kind="stable")
        self.find_kinds(start, length, scale, order, np.full(n_periods, -1))
        self.failures = self.failures[:self.n_kinds]
        self.log_middle = self.log_middle[:self.n_kinds]
        self.bend = bend(np.asarray(self.log_middle)).reshape(self.n_kinds)
        self.expected, self.log_age, self.masses = np.empty((3, self.n_kinds))

    cdef void find_kinds(
        self, const double[::1] start, const double[::1] length, double scale,
        const int64_t[::1] order, int64_t[::1] whole,
    ) noexcept nogil:
        """Compare each piece with the latest of its period's longest, which `whole` keeps."""
        cdef Py_ssize_t rank, piece, other, n = 0
        for rank in range(self.n_systems):
            for piece in range(self.offsets[order[rank]], self.offsets[order[rank] + 1]):
                other = whole[self.period[piece]]
                if other < 0 or length[piece] >= length[other] * (1 - 1e-12):
                    if (
                        other >= 0 and length[piece] <= length[other] * (1 + 1e-12)
                        and fabs(start[piece] - start[other]) <= 1e-12 * start[other]
                    ):
                        self.kind[piece] = self.kind[other]
                        self.failures[self.kind[other]] += self.count[piece]
                        continue
                    whole[self.period[piece]] = piece
                self.kind[piece], self.level[n] = n, self.period[piece]
                self.failures[n] = self.count[piece]
                # Work at age 0 can leave a piece that ends there.
                self.log_stop[n] = max((start[piece] + length[piece]) / scale, DBL_MIN)
                self.log_middle[n] = max((start[piece] + length[piece] / 2) / scale, DBL_MIN)
                self.width[n] = length[piece] / start[piece] if length[piece] else 0
                n += 1
        loops.log(&self.log_stop[0], n)
        loops.log(&self.log_middle[0], n)
        loops.log1p(&self.width[0], n)
        self.n_kinds = n

    def weigh(
        self, double beta, double gamma, const double[::1] level, const double[::1] factors
    ):
        """Return what an average system would do, given each log level and each run's factor.

        That is the failures' terms of the log-likelihood, less the factors'; the sum of their mean
        log ages; and the failures expected of each system.
        """
        if level.shape[0] != self.n_periods or factors.shape[0] != self.n_runs:
            raise IndexError("The point does not match the pieces.")
        result = np.empty(self.n_systems)
        cdef double[::1] totals = result, expected = self.expected, log_age = self.log_age
        cdef double[BLOCK] share, logs
        cdef double inverse = 1 / beta, value = 0, log_ages = 0, total
        cdef double* mass
        cdef Py_ssize_t done = 0, n, i, j
        with nogil:
            while done < self.n_kinds:
                n, mass = min(<Py_ssize_t>BLOCK, self.n_kinds - done), &expected[done]
                loops.interval_moments(
                    beta, &self.log_stop[done], &self.width[done], share, &log_age[done], logs, n
                )
                for i in range(n):
                    mass[i] = beta * self.log_stop[done + i] + gamma * self.bend[done + i]
                    mass[i] = min(mass[i] + level[self.level[done + i]], 300.0)
                for i in range(n):
                    share[i] *= inverse
                    logs[i] = share[i] if share[i] > 0 else 1.0
                loops.log(logs, n)
                value += loops.dot(logs, &self.failures[done], n)
                value += loops.dot(mass, &self.failures[done], n)
                log_ages += loops.dot(&log_age[done], &self.failures[done], n)
                loops.exp(mass, n)
                for i in range(n):
                    mass[i] *= share[i]
                done += n
            for i in range(self.n_systems):
                total = 0
                for j in range(self.offsets[i], self.offsets[i + 1]):
                    total += expected[self.kind[j]] * factors[self.run[j]]
                totals[i] = total
        return value, log_ages, result

    def expand(
        self, const double[::1] factors, const double[:, ::1] covariates,
        const double[::1] multipliers, const double[::1] scales, double[:, ::1] slopes,
    ):
        """Sum the failures expected where the pieces were last weighed, for known multipliers.

        Returns them by run; by period times 1, the log age, the bend and each covariate; and in all
        times the squares and the product of the log age and the bend. Writes `slopes`, for each
        system the gradient of an average one's failures in those and the levels, times its scale.
        """
        cdef Py_ssize_t n_covariates = covariates.shape[1], order = 2 + n_covariates
        if not (
            factors.shape[0] == covariates.shape[0] == self.n_runs
            and multipliers.shape[0] == scales.shape[0] == slopes.shape[0] == self.n_systems
            and slopes.shape[1] == order + self.n_periods
        ):
            raise IndexError("The weights do not match the pieces.")
        results = np.zeros((self.n_runs, 3)), np.zeros((self.n_periods, 1 + order))
        cdef double[:, ::1] by_run = results[0], by_period = results[1]
        cdef double* masses = &self.masses[0]
        cdef const double* expected = &self.expected[0]
        cdef const double* log_age = &self.log_age[0]
        cdef const double* bend = &self.bend[0]
        cdef const int64_t* kinds = &self.kind[0]
        cdef const int64_t* periods = &self.period[0]
        cdef const int64_t* runs = &self.run[0]
        cdef const double* z
        cdef double* own
        cdef double* sums
        cdef double mass, total, rise, turn, weight, scale, rises = 0, both = 0, turns = 0
        cdef Py_ssize_t system, piece, last, kind, run, i
        with nogil:
            memset(masses, 0, self.n_kinds * sizeof(double))
            for system in range(self.n_systems):
                own = &slopes[system, 0]
                piece, last = self.offsets[system], self.offsets[system + 1]
                memset(own, 0, slopes.shape[1] * sizeof(double))
                while piece < last:
                    run, total, rise, turn = runs[piece], 0, 0, 0
                    weight, z = factors[run] * multipliers[system], &covariates[run, 0]
                    scale = factors[run] * scales[system]
                    while piece < last and runs[piece] == run:
                        kind, sums = kinds[piece], &by_period[periods[piece], 0] + 3
                        mass = expected[kind]
                        own[order + periods[piece]] += scale * mass
                        masses[kind] += weight * mass
                        total += mass
                        rise, turn = rise + mass * log_age[kind], turn + mass * bend[kind]
                        for i in range(n_covariates):
                            sums[i] += weight * mass * z[i]
                        piece += 1
                    by_run[run, 0], by_run[run, 1] = weight * rise, weight * turn
                    by_run[run, 2] = weight * total
                    own[0], own[1] = own[0] + scale * rise, own[1] + scale * turn
                    for i in range(n_covariates):
                        own[2 + i] += scale * total * z[i]
            for kind in range(self.n_kinds):
                sums, mass = &by_period[self.level[kind], 0], masses[kind]
                rise, turn = mass * log_age[kind], mass * bend[kind]
                sums[0], sums[1], sums[2] = sums[0] + mass, sums[1] + rise, sums[2] + turn
                rises, both = rises + rise * log_age[kind], both + rise * bend[kind]
                turns += turn * bend[kind]
        return *results, [[rises, both], [both, turns]]


def discount(
    const double[:, ::1] counts, const double[:, ::1] expected, const int64_t[::1] lasts,
    double kept, double shape, double[:, ::1] means,
):
    """Follow a gamma factor for each row, which keeps this share of its evidence at each step.

    Returns the log probability of the counts, each given those before, less terms in the expected
    alone; and each row's shape and rate after its last step. Writes the mean after each step, if
    `means` has any columns.
    """
    cdef Py_ssize_t size = counts.shape[1], row, step, k, n = 0
    if not (
        counts.shape[0] == expected.shape[0] == lasts.shape[0] and expected.shape[1] == size
        and np.max(lasts) < size and means.shape[0] == counts.shape[0]
        and means.shape[1] in (0, size)
    ):
        raise IndexError("The counts and the expected do not match.")
    result = np.empty((2, counts.shape[0]))
    cdef double[:, ::1] finals = result, work = np.empty((2, 2 * (BLOCK + size)))
    cdef double* powers = &work[0, 0]
    cdef double* bases = &work[1, 0]
    cdef double a, b, count, inverse, rise, value = 0
    with nogil:
        for row in range(counts.shape[0]):
            a = b = shape
            for step in range(lasts[row] + 1):
                count, inverse, rise = counts[row, step], 1 / b, 1
                if count > 16:
                    value += lgamma(a + count) - lgamma(a) - count * log(b)
                else:
                    for k in range(<int>count):
                        rise *= (a + k) * inverse
                powers[n], bases[n] = -a - count, 1 + expected[row, step] * inverse
                powers[n + 1], bases[n + 1] = 1, rise
                n += 1 + (count > 0)
                a = shape + kept * (a - shape + count)
                b = shape + kept * (b - shape + expected[row, step])
                if means.shape[1]:
                    means[row, step] = a / b
            finals[0, row], finals[1, row] = a, b
            if n >= BLOCK or row == counts.shape[0] - 1:
                loops.log(bases, n)
                value, n = value + loops.dot(powers, bases, n), 0
    return value, result
