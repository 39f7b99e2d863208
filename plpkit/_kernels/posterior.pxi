# The log posterior density of u = log(beta - low), up to a constant.

# Stands for log(0), so that differences stay defined.
cdef double NO_DENSITY = -1e300


cdef struct Target:
    const Tally* tally
    double theta  # NaN if the scale is integrated out
    double tilt  # the density is multiplied by exp(tilt * beta)
    double guess  # a beta near the peak of the likelihood
    double floor  # the integral runs over floor < u < ceiling
    double ceiling


cdef int evaluate(
    const Target* target, Density prior, const double* u, double* beta, double* out,
    Py_ssize_t count,
) except -1 nogil:
    """Write beta and the log density at each u."""
    cdef const Tally* tally = target.tally
    cdef double[BLOCK] log_beta, exposure
    cdef double n = tally.n_failures
    cdef bint known = target.theta == target.theta
    cdef double log_ratio = tally.log_scale - log(target.theta) if known else 0
    # The terms in beta are summed first: they may all but cancel, far out in the tail.
    cdef double slope = tally.final_slope + target.tilt - prior.rate() + n * log_ratio
    cdef double log_systems = log(tally.n_from_zero)
    cdef Py_ssize_t size, i
    while count > 0:
        size = min(<Py_ssize_t>BLOCK, count)
        memcpy(beta, u, size * sizeof(double))
        loops.exp(beta, size)
        if prior.low == 0:
            memcpy(log_beta, u, size * sizeof(double))
        else:
            for i in range(size):
                beta[i] += prior.low
            memcpy(log_beta, beta, size * sizeof(double))
            loops.log(log_beta, size)

        for i in range(size):
            out[i] = slope * beta[i]
            exposure[i] = log_systems - log_beta[i]
        if not tally.common_end or tally.cells.size:
            for i in range(size):
                exposure[i] = exposure_expansion(tally, beta[i]).value
                out[i] += cell_expansion(tally, beta[i]).value
                if tally.digest != NULL and tally.digest.tables[OF_RUNS].size > MANY_INTERVALS:
                    check_signals()
        if known:
            for i in range(size):
                exposure[i] += log_beta[i] + log_ratio * beta[i]
            loops.exp(exposure, size)
            for i in range(size):
                out[i] += n * log_beta[i] - exposure[i]
        else:
            for i in range(size):
                out[i] -= n * exposure[i]

        prior.add_to(u, beta, log_beta, out, size)
        if prior.adjustment is not None:
            add_values(prior.adjustment, beta, out, size)
        for i in range(size):
            out[i] = out[i] if out[i] > NO_DENSITY else NO_DENSITY
        u, beta, out, count = u + size, beta + size, out + size, count - size
    return 0
