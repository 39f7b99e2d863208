# Many fits in one loop, each to a range of rows begins[i]:ends[i].
#
# A range that extends the one before carries on from its sums, so that fitting every prefix of a
# history reads each row once.

cdef int check_ranges(
    const int64_t[::1] begins, const int64_t[::1] ends, Py_ssize_t n_rows
) except -1:
    cdef Py_ssize_t i
    for i in range(max(begins.shape[0], ends.shape[0])):
        if begins.shape[0] != ends.shape[0] or not 0 <= begins[i] <= ends[i] <= n_rows:
            raise IndexError("A range lies outside the rows.")
    return 0


cdef inline bint extends(
    const int64_t[::1] begins, const int64_t[::1] ends, Py_ssize_t i
) noexcept nogil:
    return i > 0 and begins[i] == begins[i - 1] and ends[i] >= ends[i - 1]


@cython.final
cdef class Tallies:
    """The tally of each range in turn, from one scan. It lasts until the next."""

    cdef Scan scan
    cdef Prefixes prefixes
    cdef bint is_digested
    cdef Buffer tables

    def __cinit__(self, Rows rows not None):
        self.scan, self.prefixes, self.tables = Scan(rows), Prefixes(rows.size), Buffer()

    cdef int read(
        self, Py_ssize_t begin, Py_ssize_t end, bint goes_on, Tally* tally
    ) except -1 nogil:
        """Read rows, as a new range or as more of the last."""
        if not goes_on:
            self.scan.reset()
            self.is_digested = False
        self.scan.read_rows(begin, end)
        cdef Py_ssize_t n_runs = self.scan.runs.size // RUN_SIZE
        if goes_on and not self.is_digested:
            if n_runs + self.scan.cells.size // CELL_SIZE > FEW_INTERVALS:
                self.is_digested = greatest_age(self.scan, 0) > 0
                self.prefixes.start(self.scan)
        if self.is_digested:
            self.prefixes.fill(self.scan, tally)
        else:
            self.tables.resize(N_FIELDS * (1 + n_runs) + self.scan.cells.size)
            fill_tally(
                self.scan, tally, self.tables.data, self.tables.data + N_FIELDS * n_runs, NULL
            )
            describe(tally)
        return 0


def fit_ranges(
    Rows rows not None, const int64_t[::1] begins, const int64_t[::1] ends,
    bint unbiased, Bayes bayes,
):
    """Return the status, beta and theta of each range, by likelihood unless `bayes` is given.

    The rows must be valid.
    """
    if rows.columns.n_covariates:
        raise IndexError("The batch loop has no room for covariates.")
    check_ranges(begins, ends, rows.size)
    cdef Py_ssize_t count = begins.shape[0], i
    results = np.empty(count, np.int64), np.empty(count), np.empty(count)
    cdef int64_t[::1] status = results[0]
    cdef double[::1] beta = results[1], theta = results[2]
    cdef Tallies tallies = Tallies(rows)
    cdef Tally tally
    cdef Estimate estimate
    cdef bint by_likelihood = bayes is None
    with nogil:
        for i in range(count):
            if extends(begins, ends, i):
                tallies.read(ends[i - 1], ends[i], True, &tally)
            else:
                tallies.read(begins[i], ends[i], False, &tally)
            if by_likelihood:
                estimate = estimate_by_likelihood(&tally, unbiased, 0)
            else:
                bayes.estimate(&tally, &estimate)
            status[i], beta[i], theta[i] = estimate.status, estimate.beta, estimate.theta
    return results


cdef struct LineSums:
    # Taken about the first point, so that a large offset costs no accuracy.
    double x0, y0
    double weight, x, y, xx, xy


def fit_lines(
    const double[::1] x, const double[::1] y, const double[::1] weight,
    const int64_t[::1] begins, const int64_t[::1] ends,
):
    """Return the least-squares slope and intercept of each range.

    Rows of weight 0 are skipped. Where x does not vary, the line is NaN.
    """
    check_ranges(begins, ends, min(x.shape[0], y.shape[0], weight.shape[0]))
    cdef Py_ssize_t count = begins.shape[0], i, row, first
    results = np.empty(count), np.empty(count)
    cdef double[::1] slope = results[0], intercept = results[1]
    cdef LineSums sums
    cdef double dx, dy, spread
    with nogil:
        for i in range(count):
            if extends(begins, ends, i):
                first = ends[i - 1]
            else:
                first = begins[i]
                memset(&sums, 0, sizeof(sums))
            for row in range(first, ends[i]):
                if weight[row] == 0:
                    continue
                if sums.weight == 0:
                    sums.x0, sums.y0 = x[row], y[row]
                dx, dy = x[row] - sums.x0, y[row] - sums.y0
                sums.weight += weight[row]
                sums.x += weight[row] * dx
                sums.y += weight[row] * dy
                sums.xx += weight[row] * dx * dx
                sums.xy += weight[row] * dx * dy
            dx, dy = sums.x / sums.weight, sums.y / sums.weight
            spread = sums.xx - sums.x * dx
            # Ages that differ by rounding alone define no line.
            if spread > 1e-26 * sums.weight * sums.x0 * sums.x0:
                slope[i] = (sums.xy - sums.x * dy) / spread
            else:
                slope[i] = NAN
            intercept[i] = sums.y0 + dy - slope[i] * (sums.x0 + dx)
    return results
