# The gamma discount filter of a drifting baseline rate, on the clock t^beta.
#
# At each node the rate is Gamma(a, rate b). The clock is rescaled to read 1 at the end of every
# row, so that no power of an age is ever formed.


cdef double LEAST_SHAPE = 1e-100


@cython.final
cdef class Filter:
    """The state of many nodes, each with its beta and memory, after the rows read so far."""

    cdef const double[::1] beta, memory
    cdef double[::1] weight, shape, rate, log_rate, log_beta, log_memory
    cdef double[::1] rise, hazard, scores, terms, others  # over the latest row
    cdef const int64_t[::1] ends  # of the stretches of nodes that share a memory, and so a shape
    cdef double age
    cdef bint started
    cdef readonly bint is_due  # the next row begins a new gap or interval, and so is discounted
    cdef readonly object log_weights, a, b

    def __init__(self, const double[::1] beta, const double[::1] memory, log_priors):
        self.beta, self.memory = beta, memory
        self.weight = self.log_weights = np.array(log_priors, np.float64)
        self.shape = self.a = np.zeros(beta.shape[0])
        self.rate = self.b = np.zeros(beta.shape[0])
        self.log_rate = np.full(beta.shape[0], -np.inf)
        self.log_beta, self.log_memory = np.log(beta), np.log(memory)
        self.rise, self.hazard, self.scores, self.terms, self.others = np.empty((5, beta.shape[0]))
        if not memory.shape[0] == self.weight.shape[0] == beta.shape[0] > 0:
            raise IndexError("The nodes' columns differ in length.")
        self.ends = np.flatnonzero(np.diff(memory, append=np.nan) != 0).astype(np.int64) + 1

    def read(self, Rows rows not None, bint judge):
        """Take in one system's sorted rows. If `judge`, return for each its log score, its log
        survival, and the mean beta and intensity at its start, all from the rows before it."""
        result = np.zeros((rows.size if judge else 0, 4))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(rows.size):
                self.step(&rows.columns, row, &out[row, 0] if judge else NULL)
                if row % 4096 == 4095:
                    check_signals()
        return result.T

    cdef void step(self, const Columns* columns, Py_ssize_t row, double* out) noexcept nogil:
        cdef double start = number(columns.start, row), gap = number(columns.gap, row)
        cdef double stop = start + gap, count = count_in(columns, row)
        if stop == 0:
            return
        cdef bint grouped = is_grouped(columns, row)
        cdef double since_start = log1p(gap / start) if start > 0 else INFINITY
        cdef bint follows = fabs(start - self.age) <= 4 * DBL_EPSILON * start
        self.advance(since_start, since_start if follows else log(stop / self.age))
        self.score(count, grouped, stop)
        if out != NULL:
            self.judge(start, out)
        for k in range(self.beta.shape[0]):
            self.weight[k] += self.scores[k]
            self.shape[k] += count
            self.rate[k] += self.rise[k]
        self.age, self.started = stop, self.started or count > 0
        self.is_due = self.started and (count > 0 or grouped)

    cdef void advance(self, double since_start, double since_last) noexcept nogil:
        """Rescale the clock to the end of a row, whose log age is so far past that of its start
        and of the last row's end, and discount if due. Only the log rate then includes the rise."""
        cdef Py_ssize_t size = self.beta.shape[0], k
        cdef double* before = &self.terms[0]
        cdef double* shrink = &self.others[0]
        for k in range(size):
            self.rise[k], shrink[k] = -self.beta[k] * since_start, -self.beta[k] * since_last
        for k in range(size * self.is_due):
            self.shape[k] = max(self.shape[k] * self.memory[k], LEAST_SHAPE)
            self.rate[k] *= self.memory[k]
            self.log_rate[k] += self.log_memory[k]
        for k in range(size):
            before[k] = max(self.log_rate[k] + shrink[k], log(1e-200))
        loops.expm1(&self.rise[0], size)
        loops.exp(shrink, size)
        for k in range(size):
            self.rise[k], self.rate[k] = -self.rise[k], max(self.rate[k] * shrink[k], 1e-200)
            self.log_rate[k] = self.rate[k] + self.rise[k]
        loops.log(&self.log_rate[0], size)
        for k in range(size):
            self.hazard[k] = self.shape[k] * max(self.log_rate[k] - before[k], 0.0)

    cdef void score(self, double count, bint grouped, double stop) noexcept nogil:
        """Write each node's log score. The first failures have the prior 1 / level."""
        cdef Py_ssize_t begin = 0, end, stretch, k
        cdef const double* logs = &self.log_beta[0]
        cdef double a, constant = 0, log_stop = log(stop)
        if grouped and count > 0:
            memcpy(&self.terms[0], &self.rise[0], self.rise.shape[0] * sizeof(double))
            loops.log(&self.terms[0], self.rise.shape[0])
            logs, log_stop = &self.terms[0], 0
        for stretch in range(self.ends.shape[0]):
            a, end = self.shape[begin], self.ends[stretch]
            if count == 1:
                constant = log(a) if self.started else 0
            elif count > 0:
                constant = lgamma(a + count) - (lgamma(a) if self.started else 0)
                constant -= lgamma(count + 1) if grouped else 0
            for k in range(begin, end):
                self.scores[k] = count * (logs[k] - log_stop - self.log_rate[k]) + constant
                self.scores[k] -= self.hazard[k]
            begin = end

    cdef void judge(self, double start, double* out) noexcept nogil:
        cdef Py_ssize_t size = self.beta.shape[0], k
        cdef double* terms = &self.terms[0]
        cdef double* others = &self.others[0]
        for k in range(size):
            terms[k] = self.weight[k] + self.scores[k]
            others[k] = self.weight[k] - self.hazard[k]
        out[0], out[1] = log_sum_exp(terms, size), log_sum_exp(others, size)
        memcpy(terms, &self.weight[0], size * sizeof(double))
        cdef double total = log_sum_exp(terms, size), mass = 0
        out[0], out[1] = out[0] - total, min(out[1] - total, 0)
        for k in range(size):
            mass += terms[k]
            others[k] = self.shape[k] / self.rate[k] * (1 - self.rise[k]) * self.beta[k]
        out[2] = loops.dot(terms, &self.beta[0], size) / mass
        out[3] = loops.dot(terms, others, size) / mass / start if self.started else 0


cdef double log_sum_exp(double* x, Py_ssize_t size) noexcept nogil:
    """Leaves x as its exponentials, relative to the greatest."""
    cdef double top = -DBL_MAX, total = 0
    cdef Py_ssize_t k
    for k in range(size):
        top = max(top, x[k])
    for k in range(size):
        x[k] -= top
    loops.exp(x, size)
    for k in range(size):
        total += x[k]
    return top + log(total)


def discount_sums(double[:, ::1] x, const double[::1] memory):
    """Add to each row, in place, the discounted sum of those before it; a memory a column."""
    cdef Py_ssize_t i, k
    if x.shape[1] != memory.shape[0]:
        raise IndexError("Each column needs a memory.")
    with nogil:
        for i in range(1, x.shape[0]):
            for k in range(x.shape[1]):
                x[i, k] += memory[k] * x[i - 1, k]


cdef struct Level:
    double beta, memory, a, b


cdef struct Path:
    Level level
    uint64_t stream
    Py_ssize_t row, column  # of its next result
    double arrival, until  # on its own clock: its latest failure, and the next age


def simulate_drift(
    const double[:, ::1] nodes, double interval, const double[::1] ages, double most, uint64_t seed
):
    """Run the filter forward from age 1, and return the failures by each of the increasing ages.

    A node is a row of beta, memory, and a and b for the next gap or interval. Failures come one at
    a time if `interval` is 0; a count of those beyond `most` is infinite.
    """
    result = np.empty((nodes.shape[0], ages.shape[0]))
    cdef double[:, ::1] out = result
    cdef const Level* levels = <const Level*>&nodes[0, 0]
    cdef Py_ssize_t first = 0, size, path
    if nodes.shape[1] != 4:
        raise IndexError("A node has four numbers.")
    with nogil:
        while first < nodes.shape[0] and ages.shape[0]:
            size = min(<Py_ssize_t>BLOCK, nodes.shape[0] - first)
            if interval > 0:
                for path in range(first, first + size):
                    run_intervals(levels[path], interval, ages, branch(seed, path), &out[path, 0])
            else:
                run_gaps(levels, first, size, most, ages, seed, out)
            check_signals()
            first += size
    return result.T


cdef inline double clock(double beta, double age) noexcept nogil:
    return expm1(min(beta * log(age), 600.0))


cdef void run_gaps(
    const Level* levels, Py_ssize_t first, Py_ssize_t size, double most, const double[::1] ages,
    uint64_t seed, double[:, ::1] out,
) noexcept nogil:
    """Take a block of paths a failure at a time, side by side, until each has passed every age."""
    cdef Path[BLOCK] paths
    cdef double[BLOCK] rises
    cdef double count = 0
    cdef Path* path
    cdef Py_ssize_t k
    for k in range(size):
        paths[k] = Path(levels[first + k], branch(seed, first + k), first + k, 0, 0, 0)
        paths[k].until = clock(paths[k].level.beta, ages[0])
    while size:
        for k in range(size):
            rises[k] = draw_uniform(&paths[k].stream)
        loops.log(rises, size)
        for k in range(size):
            rises[k] /= -paths[k].level.a
        loops.expm1(rises, size)
        for k in range(size - 1, -1, -1):
            path = paths + k
            path.arrival += path.level.b * rises[k]
            path.level.a = path.level.memory * (path.level.a + 1)
            path.level.b = path.level.memory * (path.level.b + path.level.b * rises[k])
            while not (path.arrival <= path.until and count <= most):
                out[path.row, path.column] = count if count <= most else INFINITY
                path.column += 1
                if path.column == ages.shape[0]:
                    size -= 1
                    path[0] = paths[size]
                    break
                path.until = clock(path.level.beta, ages[path.column])
        count += 1


cdef void run_intervals(
    Level level, double interval, const double[::1] ages, uint64_t stream, double* out
) noexcept nogil:
    cdef double total = 0, count, rise, begin = 0, n_done = 0, share
    cdef uint64_t aside
    cdef Py_ssize_t i = 0
    while i < ages.shape[0]:
        n_done += 1
        rise = clock(level.beta, 1 + n_done * interval) - begin
        count = draw_poisson(&stream, draw_gamma(&stream, level.a) / level.b * rise)
        while i < ages.shape[0] and (ages[i] <= 1 + n_done * interval or count == INFINITY):
            # Every age in an interval splits its failures by the same random numbers.
            aside, share = branch(stream, 0), (clock(level.beta, ages[i]) - begin) / rise
            out[i] = total + (draw_binomial(&aside, count, share) if count < INFINITY else count)
            i += 1
        total, begin = total + count, begin + rise
        level.a = max(level.memory * (level.a + count), LEAST_SHAPE)
        level.b = level.memory * (level.b + rise)
