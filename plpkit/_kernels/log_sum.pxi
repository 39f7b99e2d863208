# Sums of the logarithms of failure times, mostly without taking any.

cdef double LOG_2 = log(2.0)


cdef struct LogSum:
    # A weighted sum of logarithms. Values of weight 1 go into a product, which needs no logarithm.
    Product product
    double n_factors
    # The others are summed relative to the first, so that the unit of time costs no accuracy.
    double log_origin
    double log_ratios
    double weight


cdef inline LogSum empty_sum() noexcept nogil:
    return LogSum(Product(1, 0), 0, 0, 0, 0)


cdef inline void multiply(Product* product, double value) noexcept nogil:
    """The value is a positive normal number. The mantissa grows by less than a factor of 2."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    product.exponent += <int64_t>(bits >> 52) - 1023
    bits = (bits & 0x000FFFFFFFFFFFFFULL) | 0x3FF0000000000000ULL
    memcpy(&value, &bits, sizeof(double))
    product.mantissa *= value


cdef inline void add_log(LogSum* total, double value, double weight) noexcept nogil:
    if weight == 1 and value >= DBL_MIN and total.product.mantissa < 1e100:
        multiply(&total.product, value)
        total.n_factors += 1
    else:
        value = log(value)
        if total.weight == 0:
            total.log_origin = value
        total.log_ratios += weight * (value - total.log_origin)
        total.weight += weight


cdef inline void add_sum(LogSum* total, LogSum more) noexcept nogil:
    """Leaves the mantissa below 2."""
    cdef Product product = Product(1, total.product.exponent + more.product.exponent)
    multiply(&product, total.product.mantissa * more.product.mantissa)
    total.product = product
    total.n_factors += more.n_factors
    if total.weight == 0:
        total.log_origin = more.log_origin
    total.log_ratios += more.log_ratios + more.weight * (more.log_origin - total.log_origin)
    total.weight += more.weight


cdef inline double sum_relative_to(LogSum total, double scale, double log_scale) noexcept nogil:
    """The weighted sum of log(value / scale). Exponents cancel exactly, whatever the unit."""
    cdef int exponent
    cdef double mantissa = frexp(scale, &exponent)
    return (
        (total.product.exponent - total.n_factors * exponent) * LOG_2
        + (log(total.product.mantissa) - total.n_factors * log(mantissa))
        + (total.log_ratios + total.weight * (total.log_origin - log_scale))
    )


def sum_log_times(object[double, ndim=1, mode="c"] times):
    """Return the sum of log(time / last time).

    It is NaN unless there are times, all positive, finite and not below the one before.
    """
    cdef LogSum total = empty_sum()
    cdef double before = 0
    cdef Py_ssize_t row = 0, end = len(times), n_blocks
    with nogil:
        while row < end:
            n_blocks = (end - row) // BLOCK
            if n_blocks and before >= DBL_MIN:
                if not loops.multiply_sorted(&times[row], n_blocks, &total.product):
                    break
                total.n_factors += n_blocks * BLOCK
                row += n_blocks * BLOCK
            elif times[row] >= before and times[row] > 0:
                add_log(&total, times[row], 1)
                row += 1
            else:
                break
            before = times[row - 1]
    if row < end or not 0 < before < INFINITY:
        return NAN
    return sum_relative_to(total, before, log(before))
