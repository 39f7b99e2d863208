# Weighted sums over the nodes of a mixture, a row of nodes for each question.

# Up to this count, a node whose chance of no failure underflows adds less than rounding does.
cdef Py_ssize_t MOST_COUNTED = 500


def mix_shifted(
    const double[:, ::1] table, double first, double spacing, const double[::1] x,
    const double[:, ::1] shifts, const int64_t[::1] rows, const double[::1] weights,
):
    """Return the weighted sum of F(x[i] - shift) over the shifts in row rows[i].

    F is tabulated from `first` on, as the four coefficients of a cubic for each step, and is level
    beyond both ends.
    """
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    cdef double last = table.shape[0] - 1e-9, density = 1 / spacing, position, total, t
    cdef const double* shift
    cdef const double* cubic
    cdef Py_ssize_t i, k, step
    with nogil:
        for i in range(x.shape[0]):
            total, shift = 0, &shifts[rows[i], 0]
            for k in range(weights.shape[0]):
                position = (x[i] - first - shift[k]) * density
                position = min(position, last) if position > 0 else 0
                step = <Py_ssize_t>position
                cubic, t = &table[step, 0], position - step
                total += weights[k] * (cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3])))
            out[i] = total
    return result


def small_count_quantiles(
    const double[:, :] means, const double[:, :] shapes, const double[::1] weights,
    const double[::1] probabilities, const double[:, ::1] errors=None,
):
    """Return quantiles of each row's mixture of negative binomials, or -1 where one is large.

    It is also -1 where it would change if a row of `errors` were added to the weights or taken off.
    """
    cdef Py_ssize_t size = weights.shape[0], i, j, k, count, n_left
    if not (
        means.shape[0] == shapes.shape[0] and means.shape[1] == shapes.shape[1] == size
        and (errors is None or errors.shape[1] == size)
    ):
        raise IndexError("The nodes' columns differ in length.")
    result = np.full((means.shape[0], probabilities.shape[0]), -2.0)
    cdef double[:, ::1] out = result, scratch = np.empty((3, size))
    cdef double* term = &scratch[0, 0]
    cdef double* ratio = &scratch[1, 0]
    cdef double* growth = &scratch[2, 0]
    cdef Py_ssize_t n_errors = 0 if errors is None else errors.shape[0]
    cdef double[::1] misses = np.empty(n_errors + 1)
    cdef double total, error, inverse
    with nogil:
        for i in range(means.shape[0]):
            for k in range(size):
                term[k] = means[i, k] / shapes[i, k]
                ratio[k] = means[i, k] / (shapes[i, k] + means[i, k])
                growth[k] = ratio[k] * shapes[i, k]
            loops.log1p(term, size)
            for k in range(size):
                term[k] *= -shapes[i, k]
            loops.exp(term, size)
            total, n_left = 0, probabilities.shape[0]
            memset(&misses[0], 0, n_errors * sizeof(double))
            for count in range(MOST_COUNTED):
                total, error = total + loops.dot(term, &weights[0], size), 0
                for j in range(n_errors):
                    misses[j] += loops.dot(term, &errors[j, 0], size)
                    error = max(error, fabs(misses[j]))
                for j in range(probabilities.shape[0]):
                    if out[i, j] == -2 and total + error >= probabilities[j]:
                        out[i, j] = count if total - error >= probabilities[j] else -1
                        n_left -= 1
                if n_left == 0:
                    break
                inverse = 1.0 / (count + 1)
                for k in range(size):
                    term[k] *= (growth[k] + ratio[k] * count) * inverse
    return np.maximum(result, -1)
