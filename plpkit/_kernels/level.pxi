# The level that a fleet shares: a Kalman filter over periods, and paths drawn from its smoother.
#
# The state is the walk, the wave, beta's distance from its first estimate, and the season's four
# coefficients. A count is negative binomial given the state. After each one, the state is replaced
# by the normal distribution with the same mean and covariance.

cdef enum:
    WALK, WAVE, TREND, SEASON
    N_STATES = 7


cdef struct Step:
    double elapsed  # since the step before, as a share of the log
    double decay  # of the wave, in that time
    double length, count
    double offsets[2]  # the log exposure for a beta of 1, and for its first estimate
    double loads[N_STATES]


cdef struct Sizes:
    double noise, wave, walk, season  # variances; those of noise and walk are for the whole log
    double trend, trend_mean  # the variance is 0 for a beta of 1
    double level  # the variance at the start


cdef struct Update:
    double gain[N_STATES]  # the state's covariance with the log mean count
    double pull, precision, jitter


# Gauss-Hermite's rule, with the weights divided by the normal density.
cdef double[5] HERMITE_POINTS = np.polynomial.hermite_e.hermegauss(5)[0].tolist()
cdef double[5] HERMITE_LOGS = [
    log(weight / sqrt(4 * HALF_PI)) + point * point / 2
    for point, weight in zip(*np.polynomial.hermite_e.hermegauss(5))
]


cdef double tilt(double count, double shape, double* mean, double* variance) noexcept nogil:
    """Update a normal log mean by a count. Return the log probability, less terms in the count and
    the shape alone."""
    cdef double[5] logs
    cdef double weight = count / (1 + count / shape), precision = 1 / variance[0]
    cdef double peak = (mean[0] * precision + weight * log(count + 0.5)) / (precision + weight)
    cdef double share, curvature = 1, step, x, top = -DBL_MAX, total = 0, first = 0, second = 0
    cdef int k
    for k in range(50):
        share = 1 / (1 + shape * exp(-peak))
        curvature = (count + shape) * share * (1 - share) + precision
        step = (count - (count + shape) * share - (peak - mean[0]) * precision) / curvature
        peak += min(max(step, -1), 1)
        if step * step * curvature < 1e-4:
            break
    step = 1 / sqrt(curvature)
    for k in range(5):
        x = peak + step * HERMITE_POINTS[k]
        logs[k] = count * x - (count + shape) * log1p(exp(x) / shape) + HERMITE_LOGS[k]
        logs[k] -= (x - mean[0]) * (x - mean[0]) * precision / 2
        top = max(top, logs[k])
    for k in range(5):
        weight, x = exp(logs[k] - top), HERMITE_POINTS[k]
        total, first, second = total + weight, first + weight * x, second + weight * x * x
    first, second = first / total, second / total
    mean[0] = peak + step * first
    variance[0] = min((second - first * first) / curvature, variance[0])
    return top + log(total * step * sqrt(precision))


cdef inline void start_variances(const Sizes* sizes, double* out) noexcept nogil:
    out[WALK], out[WAVE], out[TREND] = sizes.level, sizes.wave, sizes.trend
    out[SEASON] = out[SEASON + 1] = out[SEASON + 2] = out[SEASON + 3] = sizes.season


cdef double run_filter(
    const Step* steps, Py_ssize_t n_steps, const Sizes* sizes, Update* updates, double* trend
) noexcept nogil:
    """Fill in each step's update and the mean of the trend, and return the log evidence."""
    cdef double[N_STATES] state, variances
    cdef double[N_STATES][N_STATES] spread
    cdef int order = N_STATES if sizes.season > 0 else SEASON, i, j
    cdef double evidence = 0, mean, variance, new_mean, new_variance, shape
    cdef const Step* step
    cdef Update* update
    cdef Py_ssize_t k
    memset(state, 0, sizeof(state))
    memset(spread, 0, sizeof(spread))
    memset(updates, 0, n_steps * sizeof(Update))
    start_variances(sizes, variances)
    for i in range(order):
        spread[i][i] = variances[i]
    state[TREND] = sizes.trend_mean
    for k in range(n_steps):
        step, update = steps + k, updates + k
        state[WAVE] *= step.decay
        for i in range(order):
            spread[WAVE][i] *= step.decay
            spread[i][WAVE] *= step.decay
        spread[WAVE][WAVE] += sizes.wave * (1 - step.decay * step.decay)
        spread[WALK][WALK] += sizes.walk * step.elapsed
        mean, variance = step.offsets[sizes.trend > 0], 0
        if mean == -INFINITY:
            continue
        for i in range(order):
            for j in range(order):
                update.gain[i] += spread[i][j] * step.loads[j]
            mean += state[i] * step.loads[i]
            variance += update.gain[i] * step.loads[i]
        new_mean, new_variance, shape = mean, variance, step.length / sizes.noise
        evidence += tilt(step.count, shape, &new_mean, &new_variance)
        update.pull = (new_mean - mean) / variance
        update.precision = (variance - new_variance) / (variance * variance)
        update.jitter = sqrt(update.precision * new_variance / variance)
        for i in range(order):
            state[i] += update.gain[i] * update.pull
            for j in range(order):
                spread[i][j] -= update.gain[i] * update.gain[j] * update.precision
    trend[0] = state[TREND]
    return evidence


cdef int check_layout(const double[:, ::1] steps, const double[:, ::1] sizes) except -1:
    if steps.shape[1] * sizeof(double) != sizeof(Step) or steps.shape[0] == 0:
        raise IndexError("The steps have the wrong shape.")
    if sizes.shape[1] * sizeof(double) != sizeof(Sizes):
        raise IndexError("The sizes have the wrong shape.")
    return 0


def filter_levels(const double[:, ::1] steps, const double[:, ::1] sizes):
    """Return, for each row of sizes, the log evidence of the steps and the mean of the trend."""
    check_layout(steps, sizes)
    result = np.empty((2, sizes.shape[0]))
    cdef double[:, ::1] out = result
    cdef double[:, ::1] updates = np.empty((steps.shape[0], sizeof(Update) // sizeof(double)))
    cdef Py_ssize_t node
    with nogil:
        for node in range(sizes.shape[0]):
            out[0, node] = run_filter(
                <const Step*>&steps[0, 0], steps.shape[0], <const Sizes*>&sizes[node, 0],
                <Update*>&updates[0, 0], &out[1, node],
            )
    return result


cdef void smooth(
    const Step* steps, Py_ssize_t n_steps, const Sizes* sizes, const Update* updates,
    const double* normals, double* shocks, double* out,
) noexcept nogil:
    """Write a path's log levels and then its trend: the mean path, or else, given normal deviates,
    a draw's distance from it. This is Durbin and Koopman's simulation smoother."""
    cdef double[N_STATES] variances, state, error, back
    cdef int order = N_STATES if sizes.season > 0 else SEASON, i
    cdef const Step* step
    cdef double* shock  # of the walk and of the wave, and then the pull of the count
    cdef double pull
    cdef Py_ssize_t k
    start_variances(sizes, variances)
    for i in range(order):
        state[i] = error[i] = sqrt(variances[i]) * normals[i] if normals else 0
        back[i] = 0
    state[TREND] += 0 if normals else sizes.trend_mean
    for k in range(n_steps):
        step, shock = steps + k, shocks + 3 * k
        shock[WALK], shock[WAVE], shock[2] = 0, 0, updates[k].pull
        if normals:
            shock[WALK] = sqrt(sizes.walk * step.elapsed) * normals[N_STATES + 3 * k]
            shock[WAVE] = sqrt(sizes.wave * (1 - step.decay * step.decay))
            shock[WAVE] *= normals[N_STATES + 3 * k + 1]
            error[WALK] += shock[WALK]
            error[WAVE] = step.decay * error[WAVE] + shock[WAVE]
            shock[2] = updates[k].jitter * normals[N_STATES + 3 * k + 2]
            for i in range(order):
                shock[2] -= updates[k].precision * step.loads[i] * error[i]
            for i in range(order):
                error[i] += updates[k].gain[i] * shock[2]
    for k in range(n_steps - 1, -1, -1):
        step, shock = steps + k, shocks + 3 * k
        pull = shock[2]
        for i in range(order):
            pull -= updates[k].precision * updates[k].gain[i] * back[i]
        for i in range(order):
            back[i] += pull * step.loads[i]
        shock[WALK] += sizes.walk * step.elapsed * back[WALK]
        shock[WAVE] += sizes.wave * (1 - step.decay * step.decay) * back[WAVE]
        back[WAVE] *= step.decay
    for i in range(order):
        state[i] += variances[i] * back[i]
    for k in range(n_steps):
        state[WALK] += shocks[3 * k + WALK]
        state[WAVE] = steps[k].decay * state[WAVE] + shocks[3 * k + WAVE]
        out[k] = state[WALK] + state[WAVE]
        for i in range(SEASON, order):
            out[k] += state[i] * steps[k].loads[i]
    out[n_steps] = state[TREND]


def draw_levels(
    const double[:, ::1] steps, const double[:, ::1] sizes, const double[:, ::1] normals
):
    """Return, for each row of sizes, the mean path and a draw's distance from it.

    A path is the log level at each step, and then the trend. It takes seven normal deviates, and
    three for each step. Equal rows of sizes are filtered once, if they are adjacent.
    """
    check_layout(steps, sizes)
    cdef Py_ssize_t n_steps = steps.shape[0], path
    if normals.shape[0] != sizes.shape[0] or normals.shape[1] != N_STATES + 3 * n_steps:
        raise IndexError("The deviates have the wrong shape.")
    result = np.empty((2, sizes.shape[0], n_steps + 1))
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] room = np.empty((n_steps, sizeof(Update) // sizeof(double)))
    cdef double[::1] shocks = np.empty(3 * n_steps)
    cdef Update* updates = <Update*>&room[0, 0]
    cdef const Step* each = <const Step*>&steps[0, 0]
    cdef const Sizes* node
    cdef double trend
    with nogil:
        for path in range(sizes.shape[0]):
            node = <const Sizes*>&sizes[path, 0]
            if path and memcmp(node, node - 1, sizeof(Sizes)) == 0:
                memcpy(&out[0, path, 0], &out[0, path - 1, 0], (n_steps + 1) * sizeof(double))
            else:
                run_filter(each, n_steps, node, updates, &trend)
                smooth(each, n_steps, node, updates, NULL, &shocks[0], &out[0, path, 0])
            smooth(each, n_steps, node, updates, &normals[path, 0], &shocks[0], &out[1, path, 0])
    return result
