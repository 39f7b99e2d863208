# The expected time to the next failure: (theta / beta) * exp(u) * Gamma(a, u), with a = 1 / beta
# and u = (age / theta)^beta. Neither of its two forms multiplies anything huge by anything tiny:
#
#     u < a + 2:   theta * Gamma(1 + a) * exp(u) - age * series
#     otherwise:   a * age * continued fraction

cdef struct Group:
    # The rows of a block that take one form, packed so that they share vector instructions.
    Py_ssize_t[BLOCK] row
    double[BLOCK] a
    double[BLOCK] u


cdef inline Py_ssize_t pad(Group* group, Py_ssize_t size, double u) noexcept nogil:
    """Fill the last lanes with an argument that converges at once; return the padded size."""
    while size % LANES:
        group.a[size], group.u[size] = 1, u
        size += 1
    return size


def expected_gaps(
    const double[:] age, const double[:] beta, const double[:] log_theta, double[::1] out,
    Py_ssize_t begin, Py_ssize_t end,
):
    """Write out[begin:end]. All four arrays have one length; the ages must be valid."""
    cdef double[BLOCK] u, lead
    cdef Group near, far
    cdef double shape = NAN, a = NAN, known_a = NAN, log_gamma = 0
    cdef Py_ssize_t first = begin, size, n_near, n_far, i, row
    with nogil:
        while first < end:
            size = min(<Py_ssize_t>BLOCK, end - first)
            for i in range(size):
                u[i] = age[first + i]
            loops.log(u, size)
            for i in range(size):
                u[i] = beta[first + i] * (u[i] - log_theta[first + i])
            loops.exp(u, size)

            n_near = n_far = 0
            for i in range(size):
                if beta[first + i] != shape:
                    shape = beta[first + i]
                    a = 1 / shape
                # Writing to both groups and keeping one avoids a branch that cannot be predicted.
                near.row[n_near], near.a[n_near], near.u[n_near] = first + i, a, u[i]
                far.row[n_far], far.a[n_far], far.u[n_far] = first + i, a, u[i]
                n_far += u[i] >= a + 2
                n_near = i + 1 - n_far

            loops.gamma_fraction(far.a, far.u, pad(&far, n_far, 1e30))
            for i in range(n_far):
                out[far.row[i]] = far.a[i] * (age[far.row[i]] * far.u[i])

            for i in range(n_near):
                if near.a[i] != known_a:
                    known_a = near.a[i]
                    log_gamma = lgamma(1 + known_a)
                lead[i] = log_theta[near.row[i]] + log_gamma + near.u[i]
            loops.exp(lead, n_near)
            loops.gamma_series(near.a, near.u, pad(&near, n_near, 0))
            for i in range(n_near):
                row = near.row[i]
                out[row] = lead[i] - age[row] * near.u[i]
            first += size
