# Adaptive Gauss-Kronrod quadrature over the intervals that the survey found.

cdef enum:
    NODES = 21

# The rule's nodes in (-1, 0]; the rest mirror them. Gauss's ten are those at odd positions.
_NODES = -np.array([
    0.9956571630258081, 0.9739065285171717, 0.9301574913557082, 0.8650633666889845,
    0.7808177265864169, 0.6794095682990244, 0.5627571346686047, 0.4333953941292472,
    0.2943928627014602, 0.14887433898163122, 0.0,
])
_KRONROD = np.array([
    0.011694638867371874, 0.032558162307964725, 0.054755896574351995, 0.07503967481091996,
    0.0931254545836976, 0.10938715880229764, 0.12349197626206584, 0.13470921731147334,
    0.14277593857706009, 0.14773910490133849, 0.1494455540029169,
])
_GAUSS = np.insert(np.polynomial.legendre.leggauss(10)[1][:5], range(6), 0.0)
cdef double[NODES] ABSCISSAS = np.concatenate([_NODES, -_NODES[9::-1]]).tolist()
cdef double[NODES] WEIGHTS = np.concatenate([_KRONROD, _KRONROD[9::-1]]).tolist()
cdef double[NODES] ERROR_WEIGHTS = np.concatenate(
    [_KRONROD - _GAUSS, (_KRONROD - _GAUSS)[9::-1]]
).tolist()

# Halving stops once this many panels have been added; what error remains is reported.
cdef Py_ssize_t PANEL_BUDGET = 4000


@cython.final
cdef class Quadrature:
    """The posterior as nodes `beta` with `mass`, both relative to exp(survey.top)."""

    cdef Survey survey
    cdef Buffer beta, mass
    cdef Buffer panels  # left, right and mass of each, in no order
    cdef Buffer pending  # left and right of panels yet to be integrated
    cdef Buffer u, height
    cdef double total, error

    def __cinit__(self):
        self.survey, self.beta, self.mass, self.panels = Survey(), Buffer(), Buffer(), Buffer()
        self.pending, self.u, self.height = Buffer(), Buffer(), Buffer()

    cdef inline double log_total(self) noexcept nogil:
        return self.survey.top + log(self.total)

    cdef int run(self, const Target* target, Density prior) except -1 nogil:
        cdef Py_ssize_t i, budget = PANEL_BUDGET
        self.beta.size = self.mass.size = self.panels.size = self.pending.size = 0
        self.total = self.error = 0
        self.survey.run(target, prior)
        if self.survey.top == NO_DENSITY:
            return 0
        for i in range(self.survey.u.size - 1):
            if self.survey.matters(i):
                self.pending.push(self.survey.u.data[i])
                self.pending.push(self.survey.u.data[i + 1])
        # Between known kinks the Kronrod sum is far better than its distance from Gauss's, but a
        # callback may have kinks anywhere. Rounding in the log density sets a limit for both.
        cdef double tolerance = max(
            1e-11 if prior.family == CALLBACK else 1e-9,
            8 * DBL_EPSILON * (fabs(self.survey.top) + target.tally.n_failures),
        )
        while self.pending.size:
            self.settle(tolerance, self.evaluate_pending(target, prior), budget > 0)
            budget -= self.pending.size // 2
        return 0

    cdef double evaluate_pending(self, const Target* target, Density prior) except -1 nogil:
        """Append the pending panels' nodes to beta, and return their mass."""
        cdef Py_ssize_t count = self.pending.size // 2 * NODES, settled = self.mass.size, i, k
        cdef const double* edges = self.pending.data
        cdef double half, total = 0, top = self.survey.top
        self.u.resize(count)
        self.height.resize(count)
        self.beta.resize(settled + count)
        cdef double* u = self.u.data
        cdef double* height = self.height.data
        for i in range(self.pending.size // 2):
            half = (edges[2 * i + 1] - edges[2 * i]) / 2
            for k in range(NODES):
                u[NODES * i + k] = edges[2 * i] + half + half * ABSCISSAS[k]
        evaluate(target, prior, u, self.beta.data + settled, height, count)
        for i in range(count):
            height[i] -= top
        loops.exp(height, count)
        for i in range(self.pending.size // 2):
            half = (edges[2 * i + 1] - edges[2 * i]) / 2
            total += half * loops.dot(WEIGHTS, height + NODES * i, NODES)
        return total

    cdef int settle(self, double tolerance, double pending_mass, bint may_halve) except -1 nogil:
        """Keep each pending panel that is accurate, and queue the halves of the others."""
        cdef double allowed = tolerance * (self.total + pending_mass)
        cdef double left, right, half, mass, error
        cdef const double* nodes = self.beta.data + self.mass.size
        cdef const double* height
        cdef Py_ssize_t done = self.pending.size, i, k, at
        for i in range(done // 2):
            left, right = self.pending.data[2 * i], self.pending.data[2 * i + 1]
            half, height = (right - left) / 2, self.height.data + NODES * i
            error = half * fabs(loops.dot(ERROR_WEIGHTS, height, NODES))
            if error > allowed:
                if may_halve and can_halve(left, right):
                    self.pending.push(left)
                    self.pending.push(left + half)
                    self.pending.push(left + half)
                    self.pending.push(right)
                    continue
                self.error += error
            at, mass = self.mass.size, half * loops.dot(WEIGHTS, height, NODES)
            self.mass.resize(at + NODES)
            memmove(self.beta.data + at, nodes + NODES * i, NODES * sizeof(double))
            for k in range(NODES):
                self.mass.data[at + k] = half * WEIGHTS[k] * height[k]
            self.panels.push(left)
            self.panels.push(right)
            self.panels.push(mass)
            self.total += mass
        self.beta.size, self.pending.size = self.mass.size, self.pending.size - done
        memmove(self.pending.data, self.pending.data + done, self.pending.size * sizeof(double))
        return 0

    cdef double mean(self) noexcept nogil:
        return loops.dot(self.mass.data, self.beta.data, self.mass.size) / self.total

    cdef double log_mean_exp(self, double tilt, double mean) except? -1 nogil:
        """log E[exp(tilt * (beta - mean))], accurate however small the tilt."""
        cdef Py_ssize_t i
        self.height.resize(self.mass.size)
        cdef double* excess = self.height.data
        for i in range(self.mass.size):
            excess[i] = min(tilt * (self.beta.data[i] - mean), 700.0)
        loops.expm1(excess, self.mass.size)
        return log1p(loops.dot(self.mass.data, excess, self.mass.size) / self.total)
