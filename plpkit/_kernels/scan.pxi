# The one pass over the data: it validates each row, and joins those that chain into runs.

cdef struct Run:
    # Adjacent rows that chain. Every member is the size of a double, to fit in a Buffer.
    double start
    double stop
    double length  # the sum of the gaps, more accurate than stop - start
    double weight
    double failures
    double closed  # 1 if it ends in a failure
    int64_t row  # where its covariates are


cdef enum:
    RUN_SIZE = 7


cdef inline bint chains(
    const Columns* columns, const Run* run, double start, double weight, Py_ssize_t row
) noexcept nogil:
    """Whether a spell continues the run."""
    return (
        fabs(start - run.stop) <= columns.tolerance * run.stop
        and weight == run.weight
        and same_covariates(columns, row, run.row)
    )


cdef inline bint is_plain(const Columns* columns) noexcept nogil:
    return columns.n_covariates == 0 and columns.weight.data == <char*>&UNIT_WEIGHT


cdef inline Py_ssize_t follow(
    const Columns* columns, Py_ssize_t begin, Py_ssize_t end, Run* run, LogSum* logs
) noexcept nogil:
    """Add the plain rows, at most a block, that each continue the run to one failure; count them.

    Most rows are such, and this loop is short enough to stay in registers.
    """
    cdef Product product = logs.product
    cdef double stop = run.stop, length = 0, start, gap
    cdef Py_ssize_t row = begin
    while row < end and count_in(columns, row) == 1 and not is_grouped(columns, row):
        start, gap = number(columns.start, row), number(columns.gap, row)
        if not (
            fabs(start - stop) <= columns.tolerance * stop
            and gap >= 0 and DBL_MIN <= start + gap < INFINITY
        ):
            break
        stop = start + gap
        length += gap
        multiply(&product, stop)
        row += 1
    if row > begin:
        run.stop, run.closed = stop, 1
        run.length += length
        run.failures += row - begin
        logs.product = product
        logs.n_factors += row - begin
    return row - begin


cdef inline const double* packed(Column column, Py_ssize_t first, double* space) noexcept nogil:
    """Return a block of a column and one more row, side by side; copied only if need be."""
    cdef Py_ssize_t i
    if column.stride == sizeof(double):
        return <const double*>column.data + first
    for i in range(BLOCK + 1):
        space[i] = number(column, first + i)
    return space


@cython.final
cdef class Scan:
    """The running tally of a stretch of rows."""

    cdef Rows rows
    cdef Buffer runs, cells
    cdef LogSum logs
    cdef double n_grouped, n_failure_rows, log_factorials
    cdef readonly Py_ssize_t bad_row

    def __cinit__(self, Rows rows not None):
        self.rows, self.runs, self.cells = rows, Buffer(), Buffer()
        self.reset()

    cdef void reset(self) noexcept nogil:
        self.runs.size = self.cells.size = 0
        self.logs = empty_sum()
        self.n_grouped = self.n_failure_rows = self.log_factorials = 0
        self.bad_row = -1

    cdef inline Run* last_run(self) noexcept nogil:
        return <Run*>(self.runs.data + self.runs.size) - 1 if self.runs.size else NULL

    cdef inline int add_run(self, Run run) except -1 nogil:
        self.runs.resize(self.runs.size + RUN_SIZE)
        self.last_run()[0] = run
        return 0

    cdef bint read_block(self, Py_ssize_t first) noexcept nogil:
        """Read a block of rows at once if each is a plain failure that continues the last run."""
        cdef const Columns* columns = &self.rows.columns
        cdef double[BLOCK + 1] start_space, gap_space, stops
        cdef Run* last = self.last_run()
        cdef Py_ssize_t row
        cdef int64_t unusual = 0
        if last == NULL or not is_plain(columns):
            return False
        stops[0] = number(columns.start, first - 1) + number(columns.gap, first - 1)
        # The second test saves a fleet of short histories from trying in vain.
        if not DBL_MIN < last.stop == stops[0] or last.failures < 32:
            return False
        if columns.failures.data != <char*>&ONE_FAILURE:
            for row in range(first, first + BLOCK):
                unusual |= (count_in(columns, row) ^ 1) | is_grouped(columns, row)
        cdef const double* start = packed(columns.start, first - 1, start_space) + 1
        cdef const double* gap = packed(columns.gap, first - 1, gap_space) + 1
        cdef bint is_chain = not unusual and loops.chain(start, gap, columns.tolerance, stops + 1)
        if not (is_chain and loops.multiply_sorted(stops + 1, 1, &self.logs.product)):
            return False
        last.stop, last.closed = stops[BLOCK], 1
        last.length += loops.dot(gap, ONES, BLOCK)
        last.failures += BLOCK
        self.logs.n_factors += BLOCK
        self.n_failure_rows += BLOCK
        return True

    cdef int read_singly(self, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
        # Sums of its own stay in registers, and keep rounding from piling up over many blocks.
        cdef LogSum logs = empty_sum()
        cdef const Columns* columns = &self.rows.columns
        cdef Run* last = self.last_run()
        cdef double start, gap, stop, weight, failures, n_failure_rows = 0
        cdef bint grouped, continues
        cdef bint plain = is_plain(columns)
        cdef Py_ssize_t row = begin - 1, n_followed
        while row + 1 < end:
            row += 1
            start, gap = number(columns.start, row), number(columns.gap, row)
            stop, weight = start + gap, number(columns.weight, row)
            failures, grouped = count_in(columns, row), is_grouped(columns, row)
            continues = last != NULL and chains(columns, last, start, weight, row)
            if not (
                start >= 0 and gap >= 0 and stop < INFINITY and failures >= 0
                and (gap > 0 or failures == 0 or (stop > 0 and not grouped))
                and (continues or (0 <= weight < INFINITY and finite_covariates(columns, row)))
            ):
                self.bad_row = row
                break
            if weight == 0 or (gap == 0 and failures == 0):
                continue
            if not continues:
                self.add_run(Run(start, 0, 0, weight, 0, 0, row))
                last = self.last_run()
            last.stop, last.closed = stop, failures > 0 and not grouped
            last.length += gap
            last.failures += weight * failures
            n_failure_rows += failures
            if failures > 0:
                if grouped:
                    self.add_cell(start, gap, weight, failures)
                else:
                    add_log(&logs, stop, weight * failures)
            if plain:
                n_followed = follow(columns, row + 1, end, last, &logs)
                row += n_followed
                n_failure_rows += n_followed
        add_sum(&self.logs, logs)
        self.n_failure_rows += n_failure_rows
        return 0

    cdef int add_cell(
        self, double start, double gap, double weight, double failures
    ) except -1 nogil:
        self.cells.push(start + gap)
        self.cells.push(gap / start if start else INFINITY)
        self.cells.push(weight * failures)
        self.n_grouped += weight * failures
        self.log_factorials += weight * lgamma(failures + 1)
        return 0

    cdef int read_rows(self, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t row = begin, stop
        while row < end and self.bad_row < 0:
            stop = min(row + BLOCK, end)
            if not (stop - row == BLOCK and self.read_block(row)):
                self.read_singly(row, stop)
            row = stop
            if row - begin == BLOCK and self.runs.size > RUN_SIZE * BLOCK // 2:
                # Hardly a row chains, so make room for them all without copying on the way.
                if self.runs.capacity < RUN_SIZE * (end - begin):
                    self.runs.reserve(self.runs.size + RUN_SIZE * (end - row))
        return 0

    def read(self):
        """Read all the rows, stopping at the first bad one."""
        with nogil:
            self.read_rows(0, self.rows.size)
        return self
