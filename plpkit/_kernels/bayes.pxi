# Bayes estimates of beta under squared error and the Higgins-Tsokos loss.

cdef double LEAST_U = -600
# A tilted density that has not fallen by here has no finite integral.
cdef double GREATEST_U = log(1e13)
# If no system is seen from age 0, the likelihood stays positive as beta goes to 0, where the
# integral of Jeffreys' prior diverges. That prior is then cut off at this beta.
JEFFREYS_CUT = 1e-3
cdef double LOG_JEFFREYS_CUT = log(JEFFREYS_CUT)


@cython.final
cdef class Bayes:
    """A prior, a loss and a treatment of theta, with the work space to apply them.

    `f1` and `f2` are 0 for squared error. `theta` is NaN unless known, and `plug_in` takes it from
    the maximum of the likelihood. One object serves one thread.
    """

    cdef Density prior
    cdef double f1, f2, theta
    cdef bint plug_in
    cdef Target target
    cdef Quadrature posterior, tilted
    cdef Digested digested

    def __init__(self, Density prior not None, double f1, double f2, double theta, bint plug_in):
        self.prior, self.f1, self.f2, self.theta, self.plug_in = prior, f1, f2, theta, plug_in
        self.posterior, self.tilted, self.digested = Quadrature(), Quadrature(), Digested()

    cdef int aim(self, const Tally* tally) noexcept nogil:
        """Set up the integrand, and return a status."""
        cdef Target* target = &self.target
        cdef Estimate best
        target[0] = Target(tally, self.theta, 0, 1, LEAST_U, GREATEST_U)
        target.ceiling = min(GREATEST_U, log(self.prior.high - self.prior.low))
        if self.prior.family == CALLBACK and self.prior.low > 0:
            # A callback sees beta alone, which can come no nearer to the edge than this.
            target.floor = log(2 * DBL_EPSILON * self.prior.low)
        cdef double log_exposure = NAN
        cdef int status = find_peak(tally, 0, &target.guess, &log_exposure)
        cdef bint improper = (
            self.prior.family == GAMMA and self.prior.parameters[0] <= 0
            and self.theta != self.theta and not self.plug_in
        )
        if status == PEAK_AT_ZERO and not (improper or self.plug_in):
            target.guess, status = 1, OK
        if status != OK:
            return status
        if self.plug_in:
            best = estimate_at(tally, target.guess, log_exposure)
            target.theta = best.theta
            return best.status
        if improper and tally.n_from_zero == 0:
            target.floor = LOG_JEFFREYS_CUT
        return OK if target.floor < target.ceiling else NO_POSTERIOR_MASS

    cdef int integrate(self, const Tally* tally) except -1 nogil:
        """Integrate the posterior, and return a status."""
        cdef int status = self.aim(tally)
        if status != OK:
            return status
        self.posterior.run(&self.target, self.prior)
        if not 0 < self.posterior.total < INFINITY:
            return NO_POSTERIOR_MASS
        cdef double at_floor = self.posterior.survey.height.data[0] - self.posterior.log_total()
        if self.target.floor == LOG_JEFFREYS_CUT:
            if at_floor > log(1e-3):
                return PRIOR_CUT_MATTERS
        elif at_floor > log(1e-6):
            return QUADRATURE_INACCURATE
        return QUADRATURE_INACCURATE if self.posterior.error > 1e-6 * self.posterior.total else OK

    cdef double log_mean_exp(self, double tilt, double mean) except? -1 nogil:
        """log E[exp(tilt * (beta - mean))], or infinity."""
        cdef Py_ssize_t i, last = self.posterior.survey.u.size - 1
        cdef const double* beta = self.posterior.survey.beta.data
        cdef const double* height = self.posterior.survey.height.data
        cdef double lift, depth
        cdef bint mild = True
        # The posterior's own nodes serve if the tilt lifts no far point into importance.
        for i in range(last + 1):
            lift, depth = tilt * (beta[i] - mean), self.posterior.survey.top - height[i]
            if lift > 4 and lift > depth / 4:
                mild = False
        if mild:
            return self.posterior.log_mean_exp(tilt, mean)

        cdef Target target = self.target
        target.tilt = tilt
        self.tilted.run(&target, self.prior)
        last = self.tilted.survey.u.size - 1
        # A callback may underflow before the ceiling: its last finite point then stands for it.
        while last > 1 and self.tilted.survey.height.data[last - 1] == NO_DENSITY:
            last -= 1
        if target.ceiling == GREATEST_U and self.tilted.survey.matters(last - 1):
            return INFINITY
        return self.tilted.log_total() - self.posterior.log_total() - tilt * mean

    cdef int estimate(self, const Tally* tally, Estimate* out) except -1 nogil:
        cdef int status = self.integrate(tally)
        if status >= TOO_FEW_FAILURES:
            out[0] = no_estimate(status)
            return 0
        cdef double beta = self.posterior.mean()
        if self.f1 > 0:
            beta += (
                self.log_mean_exp(self.f1, beta) - self.log_mean_exp(-self.f2, beta)
            ) / (self.f1 + self.f2)
        out[0] = estimate_at(tally, beta, NAN) if isfinite(beta) else no_estimate(LOSS_IS_INFINITE)
        if out.status == OK:
            out.status = status
        return 0

    def fit(self, source):
        """Return the status, beta, the theta that fits best given it, and the log-likelihood."""
        cdef Tally tally
        cdef Estimate estimate
        self.digested.unpack(source, &tally)
        with nogil:
            self.estimate(&tally, &estimate)
        return with_likelihood(&tally, estimate)

    def summarize(self, source):
        """Return the panels, the log of their total mass, and the mean.

        A panel is a row with its left and right u and its probability. `fit` must have succeeded.
        """
        cdef Tally tally
        cdef int status
        self.digested.unpack(source, &tally)
        with nogil:
            status = self.integrate(&tally)
        if status >= TOO_FEW_FAILURES:
            raise ArithmeticError(f"There is no posterior: {Status(status).name}.")
        cdef Buffer found = self.posterior.panels
        panels = np.array(<double[:found.size]>found.data).reshape(-1, 3)
        panels[:, 2] /= self.posterior.total
        return panels, self.posterior.log_total(), self.posterior.mean()

    def log_density(self, source, const double[::1] u):
        """Return the log density of u, with the same constant as `summarize`."""
        cdef Tally tally
        self.digested.unpack(source, &tally)
        result = np.empty(u.shape[0])
        cdef double[::1] out = result, beta = np.empty(u.shape[0])
        if u.shape[0]:
            with nogil:
                self.aim(&tally)
                evaluate(&self.target, self.prior, &u[0], &beta[0], &out[0], u.shape[0])
        return result
