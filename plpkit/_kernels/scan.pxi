# The one pass over the data: it validates each row and leaves a tally.

cdef double LOG_2 = log(2.0)


cdef struct LogSum:
    # A weighted sum of logarithms. Values of weight 1 go into a product, which needs no logarithm.
    Product product
    double n_factors
    # The others are summed relative to the first, so that the unit of time costs no accuracy.
    double log_origin
    double log_ratios
    double weight


cdef inline LogSum empty_sum() noexcept nogil:
    return LogSum(Product(1, 0), 0, 0, 0, 0)


cdef inline void multiply(Product* product, double value) noexcept nogil:
    """The value is a positive normal number. The mantissa grows by less than a factor of 2."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    product.exponent += <int64_t>(bits >> 52) - 1023
    bits = (bits & 0x000FFFFFFFFFFFFFULL) | 0x3FF0000000000000ULL
    memcpy(&value, &bits, sizeof(double))
    product.mantissa *= value


cdef inline void add_log(LogSum* total, double value, double weight) noexcept nogil:
    if weight == 1 and value >= DBL_MIN and total.product.mantissa < 1e100:
        multiply(&total.product, value)
        total.n_factors += 1
    else:
        value = log(value)
        if total.weight == 0:
            total.log_origin = value
        total.log_ratios += weight * (value - total.log_origin)
        total.weight += weight


cdef inline void add_sum(LogSum* total, LogSum more) noexcept nogil:
    """Leaves the mantissa below 2."""
    cdef Product product = Product(1, total.product.exponent + more.product.exponent)
    multiply(&product, total.product.mantissa * more.product.mantissa)
    total.product = product
    total.n_factors += more.n_factors
    if total.weight == 0:
        total.log_origin = more.log_origin
    total.log_ratios += more.log_ratios + more.weight * (more.log_origin - total.log_origin)
    total.weight += more.weight


cdef inline double sum_relative_to(LogSum total, double scale, double log_scale) noexcept nogil:
    """The weighted sum of log(value / scale). Exponents cancel exactly, whatever the unit."""
    cdef int exponent
    cdef double mantissa = frexp(scale, &exponent)
    return (
        (total.product.exponent - total.n_factors * exponent) * LOG_2
        + (log(total.product.mantissa) - total.n_factors * log(mantissa))
        + (total.log_ratios + total.weight * (total.log_origin - log_scale))
    )


def sum_log_times(const double[::1] times, Py_ssize_t begin, Py_ssize_t end):
    """Return the sum of log(time / last time) over begin:end.

    It is NaN unless those times are positive, finite and not below the one before.
    """
    cdef LogSum total = empty_sum()
    cdef double last = times[times.shape[0] - 1]
    cdef double before = times[begin - 1] if begin else 0
    cdef Py_ssize_t row = begin, n_blocks
    with nogil:
        while row < end:
            n_blocks = (end - row) // BLOCK
            if n_blocks and before >= DBL_MIN:
                if not loops.multiply_sorted(&times[row], n_blocks, &total.product):
                    break
                total.n_factors += n_blocks * BLOCK
                row += n_blocks * BLOCK
            elif times[row] >= before and times[row] > 0:
                add_log(&total, times[row], 1)
                row += 1
            else:
                break
            before = times[row - 1]
    if row < end or not before <= last < INFINITY:
        return NAN
    return sum_relative_to(total, last, log(last))


@cython.final
cdef class Rows:
    """The spells as the scan reads them. An absent column has its usual value in every row."""

    cdef const double[:, :] X
    cdef const double[:] gap, weight
    cdef const int64_t[:] failures
    cdef const uint8_t[:] grouped
    cdef double tolerance
    cdef bint structured, weighted, vectorisable

    def __init__(self, X, gap, failures, grouped, weight, double tolerance):
        self.X, self.gap, self.tolerance = X, gap, tolerance
        self.structured, self.weighted = failures is not None, weight is not None
        if self.structured:
            self.failures, self.grouped = failures, grouped.view(np.uint8)
        if self.weighted:
            self.weight = weight
        self.vectorisable = (
            not self.weighted
            and self.X.shape[1] == 1
            and self.X.strides[0] == sizeof(double)
        )

    cdef inline bint same_covariates(self, Py_ssize_t row, Py_ssize_t other) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(1, self.X.shape[1]):
            if self.X[row, column] != self.X[other, column]:
                return False
        return True

    cdef inline bint finite_covariates(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t column
        cdef double probe = 0
        for column in range(1, self.X.shape[1]):
            probe += 0 * self.X[row, column]
        return probe == 0


cdef struct Run:
    # Adjacent rows that chain. Every member is a double, so that a Buffer can hold it.
    double start
    double stop
    double length  # the sum of the gaps, more accurate than stop - start
    double weight
    double failures
    double closed  # 1 if it ends in a failure
    double row  # where its covariates are


cdef enum:
    RUN_SIZE = 7
    CELL_SIZE = 3


@cython.final
cdef class Scan:
    """The running tally of a stretch of rows."""

    cdef Rows rows
    cdef Buffer runs, cells
    cdef LogSum logs
    cdef double n_grouped, n_failure_rows, log_factorials
    cdef readonly Py_ssize_t bad_row

    def __cinit__(self, Rows rows not None):
        self.rows = rows
        self.reset()

    def __dealloc__(self):
        free(self.runs.data)
        free(self.cells.data)

    cdef void reset(self) noexcept nogil:
        self.runs.size = self.cells.size = 0
        self.logs = empty_sum()
        self.n_grouped = self.n_failure_rows = self.log_factorials = 0
        self.bad_row = -1

    cdef inline Run* last_run(self) noexcept nogil:
        return <Run*>(self.runs.data + self.runs.size) - 1 if self.runs.size else NULL

    cdef inline bint extend_run(self, Run* last, const Run* new) noexcept nogil:
        """Join `new` to `last` if they chain."""
        if not (
            fabs(new.start - last.stop) <= self.rows.tolerance * last.stop
            and new.weight == last.weight
            and self.rows.same_covariates(<Py_ssize_t>new.row, <Py_ssize_t>last.row)
        ):
            return False
        last.stop, last.closed = new.stop, new.closed
        last.length += new.length
        last.failures += new.failures
        return True

    cdef inline int add_run(self, const Run* new) except -1 nogil:
        resize(&self.runs, self.runs.size + RUN_SIZE)
        self.last_run()[0] = new[0]
        return 0

    cdef bint read_block(self, Py_ssize_t first) noexcept nogil:
        """Read a block of rows at once if each is a failure that continues the last run."""
        cdef double[BLOCK + 1] packed
        cdef const double* gap = &self.rows.gap[first]
        cdef Run* last = self.last_run()
        cdef Py_ssize_t i
        if last == NULL or not (
            DBL_MIN < last.stop == self.rows.X[first - 1, 0] + self.rows.gap[first - 1]
        ):
            return False
        if self.rows.structured:
            for i in range(first, first + BLOCK):
                if self.rows.failures[i] != 1 or self.rows.grouped[i]:
                    return False
        if self.rows.gap.strides[0] != sizeof(double):
            for i in range(BLOCK + 1):
                packed[i] = self.rows.gap[first - 1 + i]
            gap = &packed[1]
        if not loops.multiply_chained(
            &self.rows.X[first, 0], gap, self.rows.tolerance, &self.logs.product, &last.length
        ):
            return False
        last.stop, last.closed = self.rows.X[first + BLOCK - 1, 0] + gap[BLOCK - 1], 1
        last.failures += BLOCK
        self.logs.n_factors += BLOCK
        self.n_failure_rows += BLOCK
        return True

    cdef int read_singly(self, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
        # Sums of its own stay in registers, and keep rounding from piling up over many blocks.
        cdef LogSum logs = empty_sum()
        cdef Run spell, run = Run(0, NAN, 0, 0, 0, 0, 0)
        cdef double n_failure_rows = 0
        cdef int64_t failures = 1
        cdef bint grouped = False, valid
        cdef Py_ssize_t row
        if self.runs.size:
            run = self.last_run()[0]
            self.runs.size -= RUN_SIZE
        for row in range(begin, end):
            if self.rows.structured:
                failures, grouped = self.rows.failures[row], self.rows.grouped[row]
            spell.start, spell.length, spell.row = self.rows.X[row, 0], self.rows.gap[row], row
            spell.stop = spell.start + spell.length
            spell.weight = self.rows.weight[row] if self.rows.weighted else 1
            valid = (
                spell.start >= 0 and spell.length >= 0 and spell.stop < INFINITY
                and 0 <= spell.weight < INFINITY and failures >= 0
                and (failures == 0 or (spell.length if grouped else spell.stop) > 0)
                and self.rows.finite_covariates(row)
            )
            if not valid:
                self.bad_row = row
                break
            if spell.weight == 0 or (failures == 0 and spell.length == 0):
                continue
            spell.failures = spell.weight * failures
            spell.closed = failures > 0 and not grouped
            n_failure_rows += failures
            if spell.closed:
                add_log(&logs, spell.stop, spell.failures)
            elif failures:
                self.add_cell(spell, failures)
            if not self.extend_run(&run, &spell):
                if run.weight:
                    self.add_run(&run)
                run = spell
        if run.weight:
            self.add_run(&run)
        add_sum(&self.logs, logs)
        self.n_failure_rows += n_failure_rows
        return 0

    cdef int add_cell(self, Run spell, double failures) except -1 nogil:
        push(&self.cells, spell.stop)
        push(&self.cells, spell.length / spell.start if spell.start else INFINITY)
        push(&self.cells, spell.failures)
        self.n_grouped += spell.failures
        self.log_factorials += spell.weight * lgamma(failures + 1)
        return 0

    cdef int read_rows(self, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t row = begin, stop
        while row < end and self.bad_row < 0:
            stop = min(row + BLOCK, end)
            if not (self.rows.vectorisable and stop - row == BLOCK and self.read_block(row)):
                self.read_singly(row, stop)
            row = stop
        return 0

    cdef void fill(self, Tally* tally, double* runs, double* cells) noexcept nogil:
        """Write the tally, with its tables in the space given, apart from the covariates."""
        cdef const Run* source = <const Run*>self.runs.data
        cdef Py_ssize_t n_runs = self.runs.size // RUN_SIZE, i
        cdef Py_ssize_t n_cells = self.cells.size // CELL_SIZE
        cdef double scale = 0
        for i in range(n_runs):
            if source[i].length > 0 and source[i].stop > scale:
                scale = source[i].stop
        for i in range(n_runs):
            runs[LOG_STOP * n_runs + i] = source[i].stop / scale
            runs[WIDTH * n_runs + i] = (
                source[i].length / source[i].start if source[i].start else INFINITY
            )
            runs[WEIGHT * n_runs + i] = source[i].weight
            runs[FAILURES * n_runs + i] = source[i].failures
            runs[CLOSED * n_runs + i] = source[i].closed
        for i in range(n_cells):
            cells[LOG_STOP * n_cells + i] = self.cells.data[CELL_SIZE * i] / scale
            cells[WIDTH * n_cells + i] = self.cells.data[CELL_SIZE * i + 1]
            cells[WEIGHT * n_cells + i] = self.cells.data[CELL_SIZE * i + 2]
        take_logs(runs, n_runs)
        take_logs(cells, n_cells)

        cdef double n_exact = self.logs.n_factors + self.logs.weight, log_scale = log(scale)
        tally.n_failures = n_exact + self.n_grouped
        tally.support = max(tally.n_failures, self.n_failure_rows)
        tally.scale = scale
        tally.log_sum = sum_relative_to(self.logs, scale, log_scale)
        tally.constant = -n_exact * log_scale - self.log_factorials
        tally.runs = Intervals(runs, n_runs, n_runs, 0)
        tally.cells = Intervals(cells, n_cells, n_cells, 0)

    cdef void fill_covariates(
        self, double[:, ::1] runs, double[::1] centre, double n_failures
    ) noexcept nogil:
        """Write the covariates less their mean over the failures, which then sum to 0."""
        cdef const Run* source = <const Run*>self.runs.data
        cdef Py_ssize_t n_runs = runs.shape[1], i, j
        cdef double origin, offset
        cdef double* column
        for j in range(centre.shape[0]):
            column = &runs[N_FIELDS + j, 0]
            # Starting from a value of the column leaves a constant one at exactly 0.
            origin = self.rows.X[<Py_ssize_t>source[0].row, 1 + j]
            for i in range(n_runs):
                column[i] = self.rows.X[<Py_ssize_t>source[i].row, 1 + j] - origin
            offset = loops.dot(column, &runs[<int>FAILURES, 0], n_runs) / n_failures
            for i in range(n_runs):
                column[i] -= offset
            centre[j] = origin + offset

    def read(self, Py_ssize_t begin, Py_ssize_t end):
        """Read rows begin:end, stopping at the first bad one."""
        with nogil:
            self.read_rows(begin, end)
        return self

    def absorb(self, Scan other not None):
        """Add the scan of the rows that come next."""
        cdef const Run* runs = <const Run*>other.runs.data
        cdef Py_ssize_t i
        for i in range(other.runs.size // RUN_SIZE):
            if i > 0 or self.runs.size == 0 or not self.extend_run(self.last_run(), runs):
                self.add_run(runs + i)
        for i in range(other.cells.size):
            push(&self.cells, other.cells.data[i])
        add_sum(&self.logs, other.logs)
        self.n_grouped += other.n_grouped
        self.n_failure_rows += other.n_failure_rows
        self.log_factorials += other.log_factorials
        if self.bad_row < 0:
            self.bad_row = other.bad_row

    def finish(self):
        """Return the fields of a Python Tally, apart from its tolerance."""
        cdef Py_ssize_t n_runs = self.runs.size // RUN_SIZE
        cdef Py_ssize_t n_covariates = self.rows.X.shape[1] - 1
        runs = np.empty((N_FIELDS + n_covariates, n_runs))
        cells = np.empty((CELL_SIZE, self.cells.size // CELL_SIZE)) if self.cells.size else None
        centre = np.zeros(n_covariates)
        cdef double[:, ::1] run_view = runs, cell_view = cells
        cdef double[::1] centre_view = centre
        cdef Tally tally
        with nogil:
            self.fill(
                &tally,
                &run_view[0, 0] if n_runs else NULL,
                &cell_view[0, 0] if self.cells.size else NULL,
            )
            if n_runs:
                self.fill_covariates(run_view, centre_view, tally.n_failures)
        return (
            tally.n_failures, tally.support, tally.scale, tally.log_sum, tally.constant,
            runs, cells, centre,
        )


cdef inline void take_logs(double* table, Py_ssize_t size) noexcept nogil:
    if size == 0:
        return
    cdef double* stop = table + LOG_STOP * size
    cdef double* width = table + WIDTH * size
    if size == 1 and stop[0] == 1 and width[0] == INFINITY:
        # One system from age 0: too common in a batch to pay for two calls.
        stop[0] = 0
    else:
        loops.log(stop, size)
        loops.log1p(width, size)
