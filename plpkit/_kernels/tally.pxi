# Turn a scan into a tally: tables in log age, relative to the greatest age.

cdef inline void take_logs(double* stop, double* width, Py_ssize_t size) noexcept nogil:
    if size == 1 and stop[0] == 1 and width[0] == INFINITY:
        # One system from age 0: too common in a batch to pay for two calls.
        stop[0] = 0
    else:
        loops.log(stop, size)
        loops.log1p(width, size)


cdef inline void write_runs(
    const Run* source, Py_ssize_t size, double scale, double* table, Py_ssize_t stride
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        table[LOG_STOP * stride + i] = source[i].stop / scale
        table[WIDTH * stride + i] = (
            source[i].length / source[i].start if source[i].start else INFINITY
        )
        table[WEIGHT * stride + i] = source[i].weight
        table[FAILURES * stride + i] = source[i].failures
        table[CLOSED * stride + i] = source[i].closed
    take_logs(table + LOG_STOP * stride, table + WIDTH * stride, size)


cdef void write_cells(
    const double* source, Py_ssize_t size, double scale, double* table, Py_ssize_t stride
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        table[LOG_STOP * stride + i] = source[CELL_SIZE * i] / scale
        table[WIDTH * stride + i] = source[CELL_SIZE * i + 1]
        table[WEIGHT * stride + i] = source[CELL_SIZE * i + 2]
    take_logs(table + LOG_STOP * stride, table + WIDTH * stride, size)


cdef void write_table(Scan scan, const Tally* tally, double* table, double* centre) noexcept nogil:
    """Write the runs, and their covariates less `centre`, the mean over the failures.

    It goes block by block, so that the runs and X are each read from memory once.
    """
    cdef const Columns* columns = &scan.rows.columns
    cdef const Run* source = <const Run*>scan.runs.data
    cdef Py_ssize_t n_runs = tally.runs.size, first = 0, size, i, j
    cdef double origin, offset
    cdef double* column
    cdef Column values
    while first < n_runs:
        size = min(<Py_ssize_t>BLOCK, n_runs - first)
        write_runs(source + first, size, tally.scale, table + first, n_runs)
        for j in range(columns.n_covariates):
            column, values = table + (N_FIELDS + j) * n_runs + first, covariate(columns, j)
            # Starting from a value of the column leaves a constant one at exactly 0.
            origin = number(values, source[0].row)
            for i in range(size):
                column[i] = number(values, source[first + i].row) - origin
            centre[j] += loops.dot(column, table + FAILURES * n_runs + first, size)
        first += size
    for j in range(columns.n_covariates):
        column, offset = table + (N_FIELDS + j) * n_runs, centre[j] / tally.n_failures
        for i in range(n_runs):
            column[i] -= offset
        centre[j] = number(covariate(columns, j), source[0].row) + offset


cdef inline double greatest_age(Scan scan, Py_ssize_t first) noexcept nogil:
    cdef const Run* runs = <const Run*>scan.runs.data
    cdef double age = 0
    cdef Py_ssize_t i
    for i in range(first, scan.runs.size // RUN_SIZE):
        if runs[i].length > 0 and runs[i].stop > age:
            age = runs[i].stop
    return age


cdef inline void fill_totals(Scan scan, Tally* tally, double scale) noexcept nogil:
    cdef double n_exact = scan.logs.n_factors + scan.logs.weight, log_scale = log(scale)
    tally.n_failures = n_exact + scan.n_grouped
    tally.support = max(tally.n_failures, scan.n_failure_rows)
    tally.scale, tally.log_scale = scale, log_scale
    tally.log_sum = sum_relative_to(scan.logs, scale, log_scale)
    tally.constant = -n_exact * log_scale - scan.log_factorials


cdef void fill_tally(
    Scan scan, Tally* tally, double* runs, double* cells, double* centre
) noexcept nogil:
    """Write the tally, with its tables in the space given. `centre` starts at 0."""
    cdef Py_ssize_t n_runs = scan.runs.size // RUN_SIZE, n_cells = scan.cells.size // CELL_SIZE
    fill_totals(scan, tally, greatest_age(scan, 0))
    tally.runs = Intervals(runs, n_runs, n_runs, scan.rows.columns.n_covariates)
    tally.cells = Intervals(cells, n_cells, n_cells, 0)
    if n_runs:
        write_table(scan, tally, runs, centre)
    if n_cells:
        write_cells(scan.cells.data, n_cells, tally.scale, cells, n_cells)
    tally.final_slope, tally.digest = final_slope(tally), NULL


def finish_scan(Scan scan not None):
    """Return the fields of a Python Tally, apart from its tolerance."""
    cdef Py_ssize_t n_covariates = scan.rows.columns.n_covariates
    runs = np.empty((N_FIELDS + n_covariates, scan.runs.size // RUN_SIZE))
    cells = np.empty((CELL_SIZE, scan.cells.size // CELL_SIZE))
    centre = np.zeros(n_covariates)
    cdef double[:, ::1] run_view = runs, cell_view = cells
    cdef double[::1] centre_view = centre
    cdef Tally tally
    with nogil:
        fill_tally(scan, &tally, &run_view[0, 0], &cell_view[0, 0], &centre_view[0])
    return (
        tally.n_failures, tally.support, tally.scale, tally.log_sum, tally.constant,
        runs, cells if scan.cells.size else None, centre,
    )
