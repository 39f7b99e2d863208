# The expected time to the next failure: (theta / beta) * exp(u) * Gamma(a, u), with a = 1 / beta
# and u = (age / theta)^beta. Neither of its two forms multiplies anything huge by anything tiny:
#
#     u < a + 2:   theta * Gamma(1 + a) * exp(u) - age * series
#     otherwise:   a * age * continued fraction

def expected_gaps(
    const double[:] age, const double[:] beta, const double[:] log_theta, double[::1] out,
    Py_ssize_t begin, Py_ssize_t end,
):
    """Write out[begin:end]. All four arrays have one length; the ages must be valid."""
    cdef double[BLOCK] a = ONES, u = ONES, lead, series, fraction
    cdef double known_a = NAN, log_gamma = 0
    cdef Py_ssize_t first = begin, size, i
    with nogil:
        while first < end:
            size = min(<Py_ssize_t>BLOCK, end - first)
            for i in range(size):
                a[i], u[i] = 1 / beta[first + i], age[first + i]
            loops.log(u, size)
            for i in range(size):
                u[i] = beta[first + i] * (u[i] - log_theta[first + i])
            loops.exp(u, size)
            # Each form converges at once in the lanes that have no use for it.
            for i in range(BLOCK):
                series[i] = u[i] if u[i] < a[i] + 2 else 0
                fraction[i] = 1e30 if u[i] < a[i] + 2 else u[i]
            loops.gamma_series(a, series, size)
            loops.gamma_fraction(a, fraction, size)
            for i in range(size):
                if u[i] < a[i] + 2 and a[i] != known_a:
                    known_a, log_gamma = a[i], lgamma(1 + a[i])
                lead[i] = log_theta[first + i] + log_gamma + u[i]
            loops.exp(lead, size)
            for i in range(size):
                if u[i] < a[i] + 2:
                    out[first + i] = lead[i] - age[first + i] * series[i]
                else:
                    out[first + i] = a[i] * (age[first + i] * fraction[i])
            first += size
