# Log densities of the priors on beta, up to a constant.

cpdef enum Family:
    GAMMA  # shape, rate. Improper priors such as Jeffreys' have rate 0.
    INVERSE_GAMMA  # shape, scale
    BURR  # alpha, kappa, loc, scale
    KERNEL  # which one, bandwidth
    CALLBACK


cpdef enum KernelShape:
    EPANECHNIKOV
    COSINE
    BIWEIGHT
    TRIWEIGHT
    TRIANGLE
    UNIFORM
    TRICUBE
    # The last two have no bounds.
    GAUSSIAN
    LOGISTIC


cdef double HALF_PI = 1.5707963267948966


@cython.final
cdef class Density:
    """A prior as the core reads it. It lives on (low, high).

    The quadrature runs over u = log(beta - low), and `landmarks` are the increasing values of u
    at which the prior has its mass or a kink.
    """

    cdef int family
    cdef double[4] parameters
    cdef readonly double low, high
    cdef const double[::1] landmarks, samples
    cdef object callback
    cdef public object adjustment  # None, or a function of beta to add to the log posterior

    def __init__(
        self, int family, parameters, double low, double high, landmarks,
        samples=None, callback=None,
    ):
        self.family, self.low, self.high = family, low, high
        for index, value in enumerate(parameters):
            self.parameters[index] = value
        self.landmarks, self.samples, self.callback = landmarks, samples, callback

    cdef inline double rate(self) noexcept nogil:
        """The term -rate * beta is left to the caller, to be merged with others like it."""
        return self.parameters[1] if self.family == GAMMA else 0

    cdef int add_to(
        self, const double* u, const double* beta, const double* log_beta,
        double* out, Py_ssize_t size,
    ) except -1 nogil:
        """Add the log density of u, for at most a block of points."""
        cdef double shape = self.parameters[0]
        cdef Py_ssize_t i
        if self.family == GAMMA:
            for i in range(size):
                out[i] += shape * log_beta[i]
        elif self.family == INVERSE_GAMMA:
            for i in range(size):
                out[i] -= shape * log_beta[i] + self.parameters[1] / beta[i]
        elif self.family == BURR:
            self.add_burr(u, beta, out, size)
        elif self.family == KERNEL:
            for i in range(size):
                out[i] += u[i] + self.log_kernel_sum(beta[i])
        else:
            add_values(self.callback, beta, out, size)
            for i in range(size):
                out[i] += u[i]
        return 0

    cdef void add_burr(
        self, const double* u, const double* beta, double* out, Py_ssize_t size
    ) noexcept nogil:
        cdef double alpha = self.parameters[0], kappa = self.parameters[1]
        cdef double loc = self.parameters[2], log_scale = log(self.parameters[3]), power
        cdef double[BLOCK] log_offset, tail
        cdef Py_ssize_t i
        if loc == self.low:
            memcpy(log_offset, u, size * sizeof(double))
        else:
            for i in range(size):
                log_offset[i] = beta[i] - loc
            loops.log(log_offset, size)
        for i in range(size):
            tail[i] = -fabs(alpha * (log_offset[i] - log_scale))
        loops.exp(tail, size)
        loops.log1p(tail, size)
        for i in range(size):
            power = alpha * (log_offset[i] - log_scale)
            out[i] += (
                (u[i] - log_offset[i]) + min(power, -kappa * power) - (kappa + 1) * tail[i]
            )

    cdef double log_kernel_sum(self, double beta) noexcept nogil:
        """Sum outwards from beta over the sorted samples, for as long as they matter."""
        cdef int shape = <int>self.parameters[0]
        cdef double inverse = 1 / self.parameters[1], nearest = INFINITY, total = 0, term
        cdef Py_ssize_t count = self.samples.shape[0], above = 0, end = count, i, step
        while above < end:
            i = (above + end) // 2
            if self.samples[i] < beta:
                above = i + 1
            else:
                end = i
        for i in range(max(above - 1, 0), min(above + 1, count)):
            nearest = min(nearest, fabs(beta - self.samples[i]) * inverse)
        for step in range(-1, 2, 2):
            i = above if step > 0 else above - 1
            while 0 <= i < count:
                term = kernel_value(shape, fabs(beta - self.samples[i]) * inverse, nearest)
                total += term
                if term <= 1e-20 * total:
                    break
                i += step
        if shape == GAUSSIAN:
            return log(total) - nearest * nearest / 2
        return log(total) - nearest if shape == LOGISTIC else log(total)

    def log_density(self, const double[::1] betas):
        """Return the log density at values of beta inside the support."""
        result = np.empty(betas.shape[0])
        cdef double[::1] out = result
        cdef double u, log_beta
        cdef Py_ssize_t i
        for i in range(betas.shape[0]):
            u, log_beta = log(betas[i] - self.low), log(betas[i])
            out[i] = -u - self.rate() * betas[i]
            self.add_to(&u, &betas[i], &log_beta, &out[i], 1)
        return result


cdef int add_values(function, const double* beta, double* out, Py_ssize_t size) except -1 with gil:
    cdef const double[:] values = function(np.array(<double[:size]><double*>beta))
    cdef Py_ssize_t i
    for i in range(size):
        # A pole at the edge of the support holds no mass.
        out[i] += values[i] if isfinite(values[i]) else -INFINITY
    return 0


cdef inline double kernel_value(int shape, double x, double nearest) noexcept nogil:
    """An unscaled kernel at distance x. Unbounded ones are taken relative to the nearest sample."""
    cdef double bump = (1 - x) * (1 + x)
    if shape == GAUSSIAN:
        return exp((nearest - x) * (nearest + x) / 2)
    if shape == LOGISTIC:
        bump = 1 + exp(-x)
        return exp(nearest - x) / (bump * bump)
    if x >= 1:
        return 0
    if shape == EPANECHNIKOV:
        return bump
    if shape == BIWEIGHT:
        return bump * bump
    if shape == TRIWEIGHT:
        return bump * bump * bump
    if shape == COSINE:
        return sin(HALF_PI * (1 - x))
    if shape == TRICUBE:
        bump = 1 - x * x * x
        return bump * bump * bump
    return 1 - x if shape == TRIANGLE else 1
