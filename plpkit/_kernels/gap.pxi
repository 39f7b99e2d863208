# The expected time to the next failure: (theta / beta) * exp(u) * Gamma(a, u), with a = 1 / beta
# and u = (age / theta)^beta. Neither of its two forms multiplies anything huge by anything tiny:
#
#     u < a + 2:   theta * Gamma(1 + a) * exp(u) - age * series
#     otherwise:   a * age * continued fraction

cdef struct Group:
    # The rows of a block that take one form, packed so that they share vector instructions.
    Py_ssize_t size
    Py_ssize_t[BLOCK] row
    double[BLOCK] a
    double[BLOCK] u


cdef inline Py_ssize_t pad(Group* group, double u) noexcept nogil:
    """Fill the last lanes with an argument that converges at once; return the padded size."""
    cdef Py_ssize_t size = group.size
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
    cdef Group[2] groups
    cdef Group* near = &groups[0]
    cdef Group* far = &groups[1]
    cdef Group* group
    cdef double shape = NAN, a = NAN, known_a = NAN, log_gamma = 0
    cdef Py_ssize_t first = begin, size, i, row
    with nogil:
        while first < end:
            size = min(<Py_ssize_t>BLOCK, end - first)
            for i in range(size):
                u[i] = age[first + i]
            loops.log(u, size)
            for i in range(size):
                u[i] = beta[first + i] * (u[i] - log_theta[first + i])
            loops.exp(u, size)

            near.size = far.size = 0
            for i in range(size):
                if beta[first + i] != shape:
                    shape = beta[first + i]
                    a = 1 / shape
                group = &groups[u[i] >= a + 2]
                group.row[group.size], group.a[group.size], group.u[group.size] = first + i, a, u[i]
                group.size += 1

            loops.gamma_fraction(far.a, far.u, pad(far, 1e30))
            for i in range(far.size):
                out[far.row[i]] = far.a[i] * (age[far.row[i]] * far.u[i])

            for i in range(near.size):
                if near.a[i] != known_a:
                    known_a = near.a[i]
                    log_gamma = lgamma(1 + known_a)
                lead[i] = log_theta[near.row[i]] + log_gamma + near.u[i]
            loops.exp(lead, near.size)
            loops.gamma_series(near.a, near.u, pad(near, 0))
            for i in range(near.size):
                row = near.row[i]
                out[row] = lead[i] - age[row] * near.u[i]
            first += size
