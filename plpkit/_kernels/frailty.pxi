# The failures that an average system would expect, for the likelihood of _models/frailty.
#
# A point is (level, beta, coef..., variance).

cdef void weigh_runs(
    const Intervals* runs, const double* point, double* mass, double* mean, double* spread
) noexcept nogil:
    """Write each run's expected failures, and unless NULL the moments of their log age."""
    cdef double[BLOCK] share
    cdef Py_ssize_t first = 0, size, i
    cdef double beta = point[1], offset = point[0] - log(beta)
    cdef const double* log_stop
    cdef const double* width
    while first < runs.size:
        size = min(<Py_ssize_t>BLOCK, runs.size - first)
        log_stop, width = field(runs, LOG_STOP) + first, field(runs, WIDTH) + first
        exponents(runs, first, size, beta, point + 2, mass + first)
        for i in range(first, first + size):
            mass[i] = min(mass[i] + offset, 100.0)
        loops.exp(mass + first, size)
        if mean != NULL:
            loops.interval_moments(beta, log_stop, width, share, mean + first, spread + first, size)
        else:
            for i in range(size):
                share[i] = -beta * width[i]
            loops.expm1(share, size)
        for i in range(size):
            mass[first + i] *= fabs(share[i])
        first += size


cdef Intervals view_runs(runs, Py_ssize_t width) except *:
    if runs.shape[0] - N_FIELDS != width - 3:
        raise IndexError("The point does not match the runs.")
    return view_intervals(runs)


def run_moments(runs, const double[::1] point):
    """Return each run's expected failures, and the mean and the variance of their log age."""
    cdef Intervals table = view_runs(runs, point.shape[0])
    result = np.empty((3, table.size))
    cdef double[:, ::1] out = result
    with nogil:
        weigh_runs(&table, &point[0], &out[0, 0], &out[1, 0], &out[2, 0])
    return result


def expected_by_system(runs, const int64_t[::1] offsets, const double[:, ::1] points):
    """Return the expected failures by system and point. `offsets` part the systems' runs."""
    cdef Intervals table = view_runs(runs, points.shape[1])
    check_ranges(offsets[:offsets.shape[0] - 1], offsets[1:], table.size)
    result = np.zeros((points.shape[0], offsets.shape[0] - 1))
    cdef double[:, ::1] out = result
    cdef double[::1] mass = np.empty(table.size)
    cdef Py_ssize_t k, i, run
    with nogil:
        for k in range(points.shape[0]):
            weigh_runs(&table, &points[k, 0], &mass[0], NULL, NULL)
            for i in range(out.shape[1]):
                for run in range(offsets[i], offsets[i + 1]):
                    out[k, i] += mass[run]
    return result.T
