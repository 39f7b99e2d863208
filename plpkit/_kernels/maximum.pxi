# The maximum of the likelihood, without covariates.

# Outside these limits a peak cannot be told from one at 0 or at infinity.
cdef double LEAST_BETA = 1e-6
cdef double GREATEST_BETA = 1e9
BETA_RANGE = (LEAST_BETA, GREATEST_BETA)


cdef struct Estimate:
    int status
    double beta
    double theta
    double log_exposure  # NaN for a common end, where theta does without it


cdef inline Estimate no_estimate(int status) noexcept nogil:
    return Estimate(status, NAN, NAN, NAN)


cdef inline int check_enough(const Tally* tally) noexcept nogil:
    if tally.support < 2:
        return TOO_FEW_FAILURES
    if tally.scale == 0:
        return NO_EXPOSURE
    if -tally.final_slope * GREATEST_BETA < tally.n_failures:
        return PEAK_AT_INFINITY
    return OK


cdef int find_peak(
    const Tally* tally, double start, double* root, double* log_exposure
) noexcept nogil:
    """Find the root of the profile score, by Newton's method inside a bracket.

    The log exposure at the root is left alone unless it is known on the way. A search over other
    parameters gives a `start`, and needs only ten digits of beta; otherwise that is 0.
    """
    cdef int status = check_enough(tally)
    if status != OK:
        return status
    cdef double n = tally.n_failures, beta = n / -tally.final_slope
    cdef double low = 0, high = INFINITY, score, curvature, proposal, step
    cdef Expansion failures, exposure
    root[0] = beta
    if tally.common_end and tally.cells.size == 0:
        return OK

    beta = start if start > 0 else beta
    for _ in range(200):
        failures, exposure = failure_expansion(tally, beta), exposure_expansion(tally, beta)
        score = failures.slope - n * exposure.slope
        curvature = failures.curvature - n * exposure.curvature
        if score > 0:
            low = beta
        else:
            high = beta
        if high < LEAST_BETA:
            return PEAK_AT_ZERO
        if low > GREATEST_BETA:
            return PEAK_AT_INFINITY
        # The score is nearly a straight line in 1 / beta.
        proposal = 1 / (1 / beta + score / (beta * beta * curvature))
        step = proposal - beta
        if curvature < 0 and fabs(step) < (1e-5 if start > 0 else 1e-9) * beta:
            exposure.slope += step * exposure.curvature / 2
            log_exposure[0] = exposure.value + step * exposure.slope
            beta = proposal
            break
        if not (curvature < 0 and max(low, beta / 16) < proposal < min(high, beta * 16)):
            proposal = 4 * low if high == INFINITY else sqrt(low * high) if low else high / 4
        beta = proposal
        if high - low < 1e-14 * low:
            break
    root[0] = beta
    return OK


cdef inline double log_theta_at(
    const Tally* tally, double beta, double log_exposure
) noexcept nogil:
    """The log of the theta that fits best given beta."""
    if tally.common_end:
        return tally.log_scale - log(tally.n_failures / tally.n_from_zero) / beta
    return tally.log_scale - (log(tally.n_failures / beta) - log_exposure) / beta


cdef inline Estimate estimate_at(
    const Tally* tally, double beta, double log_exposure
) noexcept nogil:
    """The log exposure is NaN if it is not known."""
    if log_exposure != log_exposure and not tally.common_end:
        log_exposure = exposure_expansion(tally, beta).value
    cdef double theta = exp(log_theta_at(tally, beta, log_exposure))
    if not DBL_MIN < theta < INFINITY:
        return no_estimate(THETA_OUT_OF_RANGE)
    return Estimate(OK, beta, theta, log_exposure)


cdef tuple with_likelihood(const Tally* tally, Estimate estimate):
    """Return the status, beta, theta and the log-likelihood."""
    cdef double n = tally.n_failures, value = NAN
    if estimate.status < TOO_FEW_FAILURES:
        if tally.common_end:
            estimate.log_exposure = exposure_expansion(tally, estimate.beta).value
        value = n * (log(n) - estimate.log_exposure - 1)
        value += failure_expansion(tally, estimate.beta).value
    return estimate.status, estimate.beta, estimate.theta, value


cdef bint condition_on_counts(const Tally* tally, double* count, double* total) noexcept nogil:
    """Crow's conditional form: beta * total has the Gamma(count) distribution, if this is true."""
    if not tally.all_from_zero or tally.cells.size:
        return False
    count[0], total[0] = tally.n_failures - tally.n_closed, tally.log_ends - tally.log_sum
    return True


cdef inline Estimate estimate_by_likelihood(
    const Tally* tally, bint unbiased, double start
) noexcept nogil:
    cdef double beta = 0, count = 0, total = 0, log_exposure = NAN
    cdef int status = (
        check_enough(tally) if unbiased else find_peak(tally, start, &beta, &log_exposure)
    )
    if status != OK:
        return no_estimate(status)
    if unbiased:
        if not condition_on_counts(tally, &count, &total):
            return no_estimate(NO_UNBIASED_FORM)
        if count <= 1:
            return no_estimate(TOO_FEW_FOR_UNBIASED)
        if total * GREATEST_BETA < count:
            return no_estimate(PEAK_AT_INFINITY)
        beta = (count - 1) / total
    return estimate_at(tally, beta, log_exposure)


def check_tally(source):
    """Return the status that rules out any likelihood fit, or OK."""
    cdef Tally tally
    unpack_failures(source, &tally)
    return check_enough(&tally)


def conditional_sums(source):
    """Return the count and the total of Crow's conditional form, or None where it has none."""
    cdef Tally tally
    cdef double count = 0, total = 0
    unpack(source, &tally)
    return (count, total) if condition_on_counts(&tally, &count, &total) else None


def fit_mle(source, bint unbiased, double start=0):
    """Return the status, beta, theta and the log-likelihood. `start` is 0, or near the peak."""
    cdef Tally tally
    cdef Estimate estimate
    unpack(source, &tally)
    with nogil:
        estimate = estimate_by_likelihood(&tally, unbiased, start)
    return with_likelihood(&tally, estimate)


def profile_at(source, double beta):
    """Return the profile log-likelihood, its two derivatives, and the log of the best theta."""
    cdef Tally tally
    cdef Expansion terms, exposure
    unpack(source, &tally)
    with nogil:
        terms, exposure = failure_expansion(&tally, beta), exposure_expansion(&tally, beta)
    cdef double n = tally.n_failures
    add_to(&terms, -n, exposure)
    cdef double log_theta = log_theta_at(&tally, beta, exposure.value)
    return terms.value + n * (log(n) - 1), terms.slope, terms.curvature, log_theta
