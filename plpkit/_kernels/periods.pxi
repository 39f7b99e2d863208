# A log cut into periods of the clock, and its likelihood with a level for each period.

cdef struct Piece:
    double system, period, row, start, length, count


cdef inline Py_ssize_t period_of(double position, Py_ssize_t n_periods) noexcept nogil:
    return <Py_ssize_t>min(max(ceil(position) - 1, 0), n_periods - 1)


def cut_periods(
    Rows rows not None, const int64_t[::1] system, const double[::1] positions, double width,
    Py_ssize_t n_periods,
):
    """Cut sorted rows at the edges of the periods, and join what then follows on unchanged.

    Each row starts at a position, counted in periods. An interval of counts stays whole, in the
    period of its middle. Returns the pieces' system, period, first row, start, length and count.
    """
    cdef Buffer found = Buffer(NULL, 0, 0)
    cdef const Columns* columns = &rows.columns
    cdef Piece* last = NULL
    cdef Py_ssize_t row, period, first, final
    cdef double start, gap, done, until
    if not system.shape[0] == positions.shape[0] == rows.size:
        raise IndexError("The columns differ in length.")
    try:
        with nogil:
            for row in range(rows.size):
                start, gap, done = number(columns.start, row), number(columns.gap, row), 0
                if is_grouped(columns, row):
                    first = final = period_of(positions[row] + gap / width / 2 - 1e-6, n_periods)
                else:
                    # Rounded times fall on the edges, and must not stray over them.
                    final = period_of(positions[row] + gap / width - 1e-6, n_periods)
                    first = min(period_of(positions[row] + 1e-6, n_periods), final)
                for period in range(first, final + 1):
                    until = gap if period == final else (period + 1 - positions[row]) * width
                    if not (
                        last != NULL and last.system == system[row] and last.period == period
                        and fabs(last.start + last.length - start) <= 4 * columns.tolerance * start
                        and same_covariates(columns, row, <Py_ssize_t>last.row)
                    ):
                        resize(&found, found.size + 6)
                        last = <Piece*>(found.data + found.size - 6)
                        last[0] = Piece(system[row], period, row, start + done, 0, 0)
                    last.length, done = start - last.start + until, until
                last.count += count_in(columns, row)
        return np.ascontiguousarray(to_array(&found).reshape(-1, 6).T)
    finally:
        release(&found)


@cython.final
cdef class Pieces:
    """Pieces of histories, system after system, each in one period and with fixed covariates."""

    cdef const int64_t[::1] system, period
    cdef const double[::1] log_stop, width, count
    cdef const double[:, ::1] covariates
    cdef Py_ssize_t n_periods, n_systems

    def __init__(self, system, period, log_stop, width, count, covariates, Py_ssize_t n_periods):
        self.system, self.period, self.log_stop, self.width = system, period, log_stop, width
        self.count, self.covariates = count, covariates
        self.n_periods, self.n_systems = n_periods, system[len(system) - 1] + 1
        if len({len(each) for each in (system, period, log_stop, width, count, covariates)}) > 1:
            raise IndexError("The columns differ in length.")
        if period.min() < 0 or period.max() >= n_periods or (np.diff(system, prepend=0) < 0).any():
            raise IndexError("The periods or the systems are out of order.")

    def expand(self, const double[::1] point, double variance):
        """Expand the log-likelihood in (beta, coef..., log levels...), for gamma multipliers.

        Returns its value, less terms in the variance alone; its gradient; the information if the
        multipliers were known; and for each system the gradient of an average one's failures.
        """
        cdef Py_ssize_t order = 1 + self.covariates.shape[1], size = self.count.shape[0]
        if point.shape[0] != order + self.n_periods:
            raise IndexError("The point does not match the pieces.")
        results = (
            np.zeros(point.shape[0]), np.zeros((point.shape[0], point.shape[0])),
            np.zeros((self.n_systems, point.shape[0])),
        )
        cdef double[::1] gradient = results[0], slope = np.empty(order)
        cdef double[:, ::1] information = results[1], by_system = results[2]
        cdef double[:, ::1] work = np.empty((3, size))
        cdef double* share = &work[0, 0]
        cdef double* log_age = &work[1, 0]
        cdef double* expected = &work[2, 0]
        cdef double beta = point[0], value = 0, total, count, multiplier, mass
        cdef Py_ssize_t begin = 0, end, piece, level, i, j
        with nogil:
            loops.interval_moments(
                beta, &self.log_stop[0], &self.width[0], share, log_age, expected, size
            )
            for piece in range(size):
                mass = beta * self.log_stop[piece] + point[order + self.period[piece]]
                for i in range(1, order):
                    mass += point[i] * self.covariates[piece, i - 1]
                expected[piece] = min(mass, 300.0)
                if self.count[piece] > 0:
                    mass += log(share[piece] / beta) if share[piece] > 0 else 0
                    value += self.count[piece] * mass
            loops.exp(expected, size)
            while begin < size:
                end, total, count = begin, 0, 0
                while end < size and self.system[end] == self.system[begin]:
                    expected[end] *= share[end] / beta
                    total, count, end = total + expected[end], count + self.count[end], end + 1
                value -= (1 / variance + count) * log1p(variance * total) if variance else total
                multiplier = (1 + variance * count) / (1 + variance * total)
                for piece in range(begin, end):
                    level, mass = order + self.period[piece], multiplier * expected[piece]
                    gradient[level] += self.count[piece] - mass
                    information[level, level] += mass
                    by_system[self.system[begin], level] += expected[piece]
                    for i in range(order):
                        slope[i] = self.covariates[piece, i - 1] if i else log_age[piece]
                        gradient[i] += (self.count[piece] - mass) * slope[i]
                        information[level, i] += mass * slope[i]
                        by_system[self.system[begin], i] += expected[piece] * slope[i]
                        for j in range(i + 1):
                            information[i, j] += mass * slope[i] * slope[j]
                begin = end
        return value, results[0], results[1] + np.tril(results[1], -1).T, results[2]


def sum_over_cells(
    const double[::1] start, const double[::1] length, const double[::1] origin,
    const double[::1] edges, const double[:, ::1] levels, const double[::1] betas,
    double[:, ::1] out,
):
    """Add, for each window and future, the integral of level * age^(beta - 1).

    The clock reads origin + age. `edges` parts it into cells, with an endless one at each end, and
    `levels` has a row for each cell. A cell that is crossed whole is worked out once for all the
    windows in a row that share an origin.
    """
    cdef Py_ssize_t size = betas.shape[0], n_edges = edges.shape[0], row, cell, k
    if not (
        start.shape[0] == length.shape[0] == origin.shape[0] == out.shape[0]
        and levels.shape[0] == n_edges + 1 and levels.shape[1] == out.shape[1] == size
    ):
        raise IndexError("The windows, the levels and the results do not match.")
    cdef const int64_t[::1] firsts = np.searchsorted(edges, np.add(origin, start), "right")
    cdef double[:, ::1] work = np.empty((2, size))
    cdef double[::1] inverse = -1 / np.asarray(betas)
    cdef double* power = &work[0, 0]
    cdef double* share = &work[1, 0]
    cdef double[:, ::1] kept = np.empty((n_edges + 1, size))
    cdef double[::1] kept_for = np.full(n_edges + 1, np.nan)
    cdef double* part
    cdef double* sums
    cdef const double* level
    cdef double age, left, step, log_stop, width
    cdef bint is_whole
    with nogil:
        for row in range(start.shape[0]):
            age, left, cell, sums = start[row], length[row], firsts[row], &out[row, 0]
            while left > 0:
                step = min(left, edges[cell] - origin[row] - age) if cell < n_edges else left
                if step > 0:
                    is_whole = cell > firsts[row] and step < left
                    part, level = &kept[cell, 0] if is_whole else power, &levels[cell, 0]
                    if not (is_whole and kept_for[cell] == origin[row]):
                        log_stop, width = log(age + step), log1p(step / age) if age else INFINITY
                        for k in range(size):
                            part[k], share[k] = min(betas[k] * log_stop, 600.0), -betas[k] * width
                        loops.exp(part, size)
                        loops.expm1(share, size)
                        for k in range(size):
                            part[k] *= level[k] * share[k] * inverse[k]
                        if is_whole:
                            kept_for[cell] = origin[row]
                    for k in range(size):
                        sums[k] += part[k]
                    age, left = age + step, left - step
                cell += 1
            if row % 256 == 255:
                check_signals()
