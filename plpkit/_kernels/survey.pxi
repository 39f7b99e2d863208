# Find where the posterior has its mass, working in logs so that nothing underflows.
#
# Start from points around the peak of the likelihood, at the prior's landmarks and out to both
# limits. Then halve each interval that might hide a peak, or that falls too steeply from near the
# top for a quadrature rule to see what is in it.

# An interval whose ends are both this far below the top holds no mass that matters.
cdef double NEGLIGIBLE = 42
# The greatest change of log density that one interval may span.
cdef double STEEP = 40
# The first points lie this many standard deviations from the guess.
cdef double[3] LADDER = [4.3, 9.0, 18.0]


cdef inline bint can_halve(double left, double right) noexcept nogil:
    return right - left > 8 * DBL_EPSILON * (1 + fabs(left))


@cython.final
cdef class Survey:
    """Increasing points u, with beta and the log density at each."""

    cdef Buffer u, beta, height
    cdef Buffer new_u, new_beta, new_height
    cdef double top

    def __cinit__(self):
        self.u, self.beta, self.height = Buffer(), Buffer(), Buffer()
        self.new_u, self.new_beta, self.new_height = Buffer(), Buffer(), Buffer()

    cdef int run(self, const Target* target, Density prior) except -1 nogil:
        self.u.size = self.beta.size = self.height.size = 0
        self.top = NO_DENSITY
        self.propose_first_points(target, prior)
        while self.new_u.size:
            self.merge_new_points(target, prior)
            self.propose_midpoints()
        return 0

    cdef inline bint matters(self, Py_ssize_t i) noexcept nogil:
        """Whether the interval from point i to the next holds mass."""
        return max(self.height.data[i], self.height.data[i + 1]) > self.top - NEGLIGIBLE

    cdef int propose_first_points(self, const Target* target, Density prior) except -1 nogil:
        cdef double deviation = target.guess / sqrt(1 + target.tally.n_failures)
        cdef double offset = max(target.guess - prior.low, deviation)
        cdef double centre = log(offset), spread = deviation / offset, reach = 0
        cdef Py_ssize_t i
        self.new_u.size = 0
        self.new_u.push(target.floor)
        self.new_u.push(target.ceiling)
        for i in range(prior.landmarks.shape[0]):
            self.insert(prior.landmarks[i])
        self.insert(centre)
        i = 0
        while centre - reach > target.floor or centre + reach < target.ceiling:
            reach = spread * LADDER[i] if i < 3 else 8 * reach
            self.insert(centre - reach)
            self.insert(centre + reach)
            i += 1
        return 0

    cdef int insert(self, double point) except -1 nogil:
        """Add a point in its place between the limits, unless it is there already."""
        cdef Py_ssize_t size = self.new_u.size, i = size - 1
        if not self.new_u.data[0] < point < self.new_u.data[i]:
            return 0
        while self.new_u.data[i - 1] > point:
            i -= 1
        if self.new_u.data[i - 1] < point:
            self.new_u.resize(size + 1)
            memmove(self.new_u.data + i + 1, self.new_u.data + i, (size - i) * sizeof(double))
            self.new_u.data[i] = point
        return 0

    cdef int merge_new_points(self, const Target* target, Density prior) except -1 nogil:
        cdef Py_ssize_t old = self.u.size, new = self.new_u.size, at
        self.new_beta.resize(new)
        self.new_height.resize(new)
        evaluate(target, prior, self.new_u.data, self.new_beta.data, self.new_height.data, new)
        self.u.resize(old + new)
        self.beta.resize(old + new)
        self.height.resize(old + new)
        while new:
            at = old + new - 1
            if old and self.u.data[old - 1] > self.new_u.data[new - 1]:
                old -= 1
                self.u.data[at], self.beta.data[at] = self.u.data[old], self.beta.data[old]
                self.height.data[at] = self.height.data[old]
            else:
                new -= 1
                self.u.data[at], self.beta.data[at] = self.new_u.data[new], self.new_beta.data[new]
                self.height.data[at] = self.new_height.data[new]
                self.top = max(self.top, self.height.data[at])
        return 0

    cdef int propose_midpoints(self) except -1 nogil:
        cdef const double* u = self.u.data
        cdef const double* height = self.height.data
        cdef Py_ssize_t i
        self.new_u.size = 0
        for i in range(self.u.size - 1):
            if can_halve(u[i], u[i + 1]) and (
                (self.matters(i) and fabs(height[i + 1] - height[i]) > STEEP)
                or self.may_hide_peak(i, 1)
                or self.may_hide_peak(i + 1, -1)
            ):
                self.new_u.push((u[i] + u[i + 1]) / 2)
        return 0

    cdef inline bint may_hide_peak(self, Py_ssize_t i, Py_ssize_t side) noexcept nogil:
        """Whether point i is a local maximum with room for a far higher one on that side."""
        cdef const double* u = self.u.data + i
        cdef const double* height = self.height.data + i
        cdef double fall = height[0] - height[side], rise = 0
        if 0 <= i - side < self.u.size:
            rise = (height[0] - height[-side]) * (u[side] - u[0]) / (u[0] - u[-side])
        # Far below the top, rounding noise alone would make steep peaks without end.
        cdef double steep = max(STEEP, 1e-9 * fabs(height[0]))
        return fall >= 0 and rise >= 0 and max(fall, rise) > steep
