# Moments by bin, for putting a few points in the place of many.

def binned_moments(const double[::1] x, const double[::1] mass, const double[::1] edges):
    """Return each bin's mass, mean, variance and third central moment. `edges` part the bins."""
    if x.shape[0] != mass.shape[0] or edges.shape[0] > 255:
        raise IndexError("Each point needs a mass, and each bin a byte.")
    result = np.zeros((edges.shape[0] + 1, 4))
    cdef double[:, ::1] sums = result
    cdef uint8_t[::1] bins = np.zeros(x.shape[0], np.uint8)
    cdef Py_ssize_t i, k, size
    cdef double offset
    with nogil:
        for i in range(x.shape[0]):
            # A search whose steps do not depend on x has no branch to guess wrong.
            k, size = 0, edges.shape[0] + 1
            while size > 1:
                k += size // 2 * (edges[k + size // 2 - 1] <= x[i])
                size -= size // 2
            bins[i] = k
            sums[k, 0] += mass[i]
            sums[k, 1] += mass[i] * x[i]
        for k in range(sums.shape[0]):
            sums[k, 1] /= sums[k, 0] or 1
        for i in range(x.shape[0]):
            offset = x[i] - sums[bins[i], 1]
            sums[bins[i], 2] += mass[i] * offset * offset
            sums[bins[i], 3] += mass[i] * offset * offset * offset
        for k in range(sums.shape[0]):
            sums[k, 2] /= sums[k, 0] or 1
            sums[k, 3] /= sums[k, 0] or 1
    return result.T
