# Periods of a clock: cutting a log at their edges, and integrating across them.

cdef inline Py_ssize_t period_of(double position, Py_ssize_t n_periods) noexcept nogil:
    return <Py_ssize_t>min(max(ceil(position) - 1, 0), n_periods - 1)


def cut_periods(
    Rows rows not None, const int64_t[::1] system, const double[::1] positions, double width,
    Py_ssize_t n_periods,
):
    """Cut sorted rows at the edges of the periods, and join what then follows on unchanged.

    Each row starts at a position, counted in periods. An interval of counts stays whole, in the
    period of its middle. A failure that cuts its piece short, as an outage does, gets one of no
    length: taken to lie anywhere in the first, it would be too young. Returns the pieces' system,
    period and first row; and their start, length and count.
    """
    cdef const Columns* columns = &rows.columns
    cdef Py_ssize_t row, period, most = 0, last = -1
    cdef double start, stop, gap, done, until
    cdef bint joins = False
    if not system.shape[0] == positions.shape[0] == rows.size:
        raise IndexError("The columns differ in length.")
    cdef int64_t[:, ::1] spans = np.empty((rows.size, 2), np.int64)
    with nogil:
        for row in range(rows.size):
            gap = number(columns.gap, row) / width
            if is_grouped(columns, row):
                spans[row, 0] = period_of(positions[row] + gap / 2 - 1e-6, n_periods)
                spans[row, 1] = spans[row, 0]
            else:
                # Rounded times fall on the edges, and must not stray over them.
                spans[row, 1] = period_of(positions[row] + gap - 1e-6, n_periods)
                spans[row, 0] = min(period_of(positions[row] + 1e-6, n_periods), spans[row, 1])
            most += spans[row, 1] - spans[row, 0] + 2
    results = np.empty((3, most), np.int64), np.empty((3, most))
    cdef int64_t[::1] systems, periods, firsts
    cdef double[::1] starts, lengths, counts
    (systems, periods, firsts), (starts, lengths, counts) = results
    with nogil:
        for row in range(rows.size):
            start, gap, done = number(columns.start, row), number(columns.gap, row), 0
            for period in range(spans[row, 0], spans[row, 1] + 1):
                until = gap if period == spans[row, 1] else (period + 1 - positions[row]) * width
                if not joins:
                    last += 1
                    systems[last], periods[last], firsts[last] = system[row], period, row
                    starts[last], counts[last] = start + done, 0
                lengths[last], done, joins = start - starts[last] + until, until, False
            period, stop = spans[row, 1], starts[last] + lengths[last]
            if row + 1 < rows.size and spans[row + 1, 0] == period:
                start = number(columns.start, row + 1)
                joins = (
                    system[row + 1] == system[row] and same_covariates(columns, row + 1, row)
                    and fabs(stop - start) <= 4 * columns.tolerance * start
                )
            if (
                not joins and count_in(columns, row) and not is_grouped(columns, row)
                and lengths[last] > 0 and positions[row] + gap / width < period + 1 - 1e-5
            ):
                last += 1
                systems[last], periods[last], firsts[last] = system[row], period, row
                starts[last], lengths[last], counts[last] = stop, 0, 0
            counts[last] += count_in(columns, row)
    return results[0][:, :last + 1], results[1][:, :last + 1]


def sum_over_cells(
    const double[::1] start, const double[::1] length, const double[::1] origin,
    const double[::1] edges, const double[:, :, ::1] levels, const double[::1] ends,
    const double[:, ::1] betas, const double[:, ::1] log_scales, double[:, ::1] out,
):
    """Add, for each window and future, the integral of level * scale * age^(beta - 1).

    The clock reads origin + age. `edges` parts it into cells, with an endless one at each end. The
    ages are parted into links, which have these `ends`, and a row each of betas and of log scales.
    `levels` is by link, unless all have the same, and by cell. A cell that is crossed whole is
    worked out once for all the windows in a row that share an origin.
    """
    cdef Py_ssize_t size = betas.shape[1], n_edges = edges.shape[0], n_links = ends.shape[0]
    if not (
        start.shape[0] == length.shape[0] == origin.shape[0] == out.shape[0]
        and levels.shape[0] in (1, n_links) and betas.shape[0] == log_scales.shape[0] == n_links
        and levels.shape[1] == n_edges + 1 and ends[n_links - 1] == INFINITY
        and levels.shape[2] == log_scales.shape[1] == out.shape[1] == size
    ):
        raise IndexError("The windows, the levels and the results do not match.")
    cdef const int64_t[::1] firsts = np.searchsorted(edges, np.add(origin, start), "right")
    cdef double[:, ::1] work = np.empty((2, size)), inverses = -1 / np.asarray(betas)
    cdef double* power = &work[0, 0]
    cdef double* share = &work[1, 0]
    cdef double[:, ::1] kept = np.empty((n_edges + 1, size))
    cdef double[::1] kept_for = np.full(n_edges + 1, np.nan)
    cdef double* part
    cdef double* sums
    cdef const double* level
    cdef const double* beta
    cdef double age, left, step, in_cell, in_link, log_stop, width
    cdef Py_ssize_t row, cell, link, k
    cdef bint is_whole, is_at_edge
    with nogil:
        for row in range(start.shape[0]):
            age, left, cell, sums = start[row], length[row], firsts[row], &out[row, 0]
            link, is_at_edge = 0, False
            while left > 0:
                in_cell = edges[cell] - origin[row] - age if cell < n_edges else INFINITY
                in_link = ends[link] - age if link < n_links - 1 else INFINITY
                step = min(left, in_cell, in_link)
                if step != step:
                    break
                if step > 0:
                    is_whole = is_at_edge and in_cell < min(left, in_link)
                    part, beta = &kept[cell, 0] if is_whole else power, &betas[link, 0]
                    if not (is_whole and kept_for[cell] == origin[row]):
                        level = &levels[link if levels.shape[0] > 1 else 0, cell, 0]
                        log_stop, width = log(age + step), log1p(step / age) if age else INFINITY
                        for k in range(size):
                            part[k] = min(beta[k] * log_stop + log_scales[link, k], 600.0)
                            share[k] = -beta[k] * width
                        loops.exp(part, size)
                        loops.expm1(share, size)
                        for k in range(size):
                            part[k] *= level[k] * share[k] * inverses[link, k]
                        if is_whole:
                            kept_for[cell] = origin[row]
                    for k in range(size):
                        sums[k] += part[k]
                    age, left = age + step, left - step
                is_at_edge = in_cell <= in_link
                if is_at_edge:
                    cell = min(cell + 1, n_edges)
                else:
                    link = min(link + 1, n_links - 1)
            if row % 256 == 255:
                check_signals()
