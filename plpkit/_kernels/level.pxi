# The state-space model of _inference/state_space.py: an assumed-density filter over periods, and
# paths drawn from its simulation smoother.
#
# The state is the random walk, the AR(1) term, the distances of beta and of the bend from their
# first estimates, and the season's four coefficients. A count is negative binomial given the state.
# After each one, the state is replaced by the normal distribution of the same mean and covariance.

cdef enum:
    WALK, AR1, TREND, BEND, SEASON
    N_STATES = 8
    N_ABREAST = 64  # nodes that are filtered side by side, so that their logarithms vectorise


cdef struct Step:
    double elapsed  # since the step before, as a share of the log
    double decay  # of the AR(1) term, in that time
    double length, count
    double offsets[2]  # the log exposure for a beta of 1, and for its first estimate
    double loads[N_STATES]
    double jump  # variance that the walk gains since the step before, whatever the node


cdef struct Variances:
    double overdispersion, ar1, walk, season  # the first and third are for the whole log
    double trend, trend_mean  # the variance is 0 for a beta of 1
    double level  # the variance at the start
    double bend, bend_mean, bend_slope  # its variance given the trend, and its slope on that


cdef struct Update:
    double gain[N_STATES]  # the state's covariance with the log mean count
    double pull, precision, jitter
    double walk, ar1  # the deviations of their shocks


cdef struct Belief:
    double state[N_STATES]
    double spread[N_STATES][N_STATES]


# Gauss-Hermite's rule, with the weights divided by the normal density.
cdef double[5] HERMITE_POINTS = np.polynomial.hermite_e.hermegauss(5)[0].tolist()
cdef double[5] HERMITE_LOGS = [
    log(weight / sqrt(4 * HALF_PI)) + point * point / 2
    for point, weight in zip(*np.polynomial.hermite_e.hermegauss(5))
]


cdef void tilt(
    double count, const double* shape, double* mean, double* variance, double* marginal, int n
) noexcept nogil:
    """Update normal log means by a count. Add to `marginal` the log probability, less terms in
    the count and the shape alone."""
    cdef double[N_ABREAST] peak, curvature, gain, width, top, odds
    cdef double[5][N_ABREAST] logs
    cdef double own = log(count + 0.5), weight, share, step, x, total, first, second
    cdef int i, k
    cdef bint is_busy
    for i in range(n):
        weight = variance[i] * count / (1 + count / shape[i])
        peak[i], gain[i], top[i] = (mean[i] + weight * own) / (1 + weight), 1, -DBL_MAX
    for k in range(50):
        is_busy = False
        for i in range(n):
            odds[i] = -peak[i]
        loops.exp(odds, n)
        for i in range(n):
            if gain[i] >= 1e-4:
                share = 1 / (1 + shape[i] * odds[i])
                curvature[i] = (count + shape[i]) * share * (1 - share) + 1 / variance[i]
                step = count - (count + shape[i]) * share - (peak[i] - mean[i]) / variance[i]
                step /= curvature[i]
                peak[i] += min(max(step, -1), 1)
                gain[i] = step * step * curvature[i]
                is_busy |= gain[i] >= 1e-4
        if not is_busy:
            break
    for i in range(n):
        width[i] = 1 / sqrt(curvature[i])
    for k in range(5):
        for i in range(n):
            odds[i] = peak[i] + width[i] * HERMITE_POINTS[k]
            x = odds[i] - mean[i]
            logs[k][i] = count * odds[i] - x * x / (2 * variance[i]) + HERMITE_LOGS[k]
        loops.exp(odds, n)
        for i in range(n):
            odds[i] /= shape[i]
        loops.log1p(odds, n)
        for i in range(n):
            logs[k][i] -= (count + shape[i]) * odds[i]
            top[i] = max(top[i], logs[k][i])
    for k in range(5):
        for i in range(n):
            logs[k][i] -= top[i]
        loops.exp(logs[k], n)
    for i in range(n):
        total = first = second = 0
        for k in range(5):
            weight, x = logs[k][i], HERMITE_POINTS[k]
            total, first, second = total + weight, first + weight * x, second + weight * x * x
        first, second = first / total, second / total
        odds[i] = total * total / (curvature[i] * variance[i])
        mean[i] = peak[i] + width[i] * first
        variance[i] = min((second - first * first) / curvature[i], variance[i])
    loops.log(odds, n)
    for i in range(n):
        marginal[i] += top[i] + odds[i] / 2


cdef inline bint is_seen(const Step* step) noexcept nogil:
    return step.offsets[0] > -INFINITY and step.offsets[1] > -INFINITY


cdef inline int order_of(const Variances* hyper) noexcept nogil:
    return N_STATES if hyper.season > 0 else SEASON


cdef inline void start_variances(const Variances* hyper, double* out) noexcept nogil:
    """Write those of independent parts. The bend also has its slope times the trend."""
    out[WALK], out[AR1], out[TREND], out[BEND] = hyper.level, hyper.ar1, hyper.trend, hyper.bend
    out[SEASON] = out[SEASON + 1] = out[SEASON + 2] = out[SEASON + 3] = hyper.season


cdef inline void predict(
    Belief* now, const Step* step, const Variances* hyper, Update* update, double* mean,
    double* variance,
) noexcept nogil:
    """Move the state on by a step. Write the gain, and the moments of the log mean count."""
    cdef double walk = hyper.walk * step.elapsed + step.jump
    cdef double ar1 = hyper.ar1 * (1 - step.decay * step.decay), gain
    cdef int order = order_of(hyper), i, j
    now.state[AR1] *= step.decay
    for i in range(order):
        now.spread[AR1][i] *= step.decay
        now.spread[i][AR1] *= step.decay
    now.spread[AR1][AR1] += ar1
    now.spread[WALK][WALK] += walk
    update.walk, update.ar1 = sqrt(walk), sqrt(ar1)
    mean[0], variance[0] = step.offsets[hyper.trend > 0], 0
    if not is_seen(step):
        return
    for i in range(order):
        gain = 0
        for j in range(order):
            gain += now.spread[i][j] * step.loads[j]
        update.gain[i] = gain
        mean[0] += now.state[i] * step.loads[i]
        variance[0] += gain * step.loads[i]


cdef inline void correct(
    Belief* now, int order, Update* update, double shift, double variance, double new_variance
) noexcept nogil:
    """Pass on to the state what a count did to the moments of its log mean."""
    cdef int i, j
    update.pull = shift / variance
    update.precision = (1 - new_variance / variance) / variance
    update.jitter = sqrt(update.precision * new_variance / variance)
    for i in range(order):
        now.state[i] += update.gain[i] * update.pull
        for j in range(order):
            now.spread[i][j] -= update.gain[i] * update.gain[j] * update.precision


cdef void run_filters(
    const Step* steps, Py_ssize_t n_steps, const Variances* hyper, int n, Update* updates,
    double* marginal, double* trends, double* bends,
) noexcept nogil:
    """For each of n nodes write the log marginal and the means of the trend and the bend; and, if
    there is room for them, the update at each step."""
    cdef Belief[N_ABREAST] beliefs
    cdef Update[N_ABREAST] latest
    cdef double[N_ABREAST] means, variances, new_means, new_variances, shapes
    cdef double[N_STATES] first
    cdef double shared
    cdef Py_ssize_t k
    cdef int node, i
    memset(beliefs, 0, n * sizeof(Belief))
    memset(latest, 0, n * sizeof(Update))
    for node in range(n):
        start_variances(hyper + node, first)
        for i in range(N_STATES):
            beliefs[node].spread[i][i] = first[i]
        shared = hyper[node].bend_slope * first[TREND]
        beliefs[node].spread[TREND][BEND] = beliefs[node].spread[BEND][TREND] = shared
        beliefs[node].spread[BEND][BEND] += hyper[node].bend_slope * shared
        beliefs[node].state[TREND], marginal[node] = hyper[node].trend_mean, 0
        beliefs[node].state[BEND] = hyper[node].bend_mean
    for k in range(n_steps):
        for node in range(n):
            predict(
                beliefs + node, steps + k, hyper + node, latest + node, means + node,
                variances + node,
            )
            new_means[node], new_variances[node] = means[node], variances[node]
            shapes[node] = steps[k].length / hyper[node].overdispersion
        if is_seen(steps + k):
            tilt(steps[k].count, shapes, new_means, new_variances, marginal, n)
            for node in range(n):
                correct(
                    beliefs + node, order_of(hyper + node), latest + node,
                    new_means[node] - means[node], variances[node], new_variances[node],
                )
        if updates:
            for node in range(n):
                updates[node * n_steps + k] = latest[node]
    for node in range(n):
        trends[node], bends[node] = beliefs[node].state[TREND], beliefs[node].state[BEND]


cdef int check_layout(const double[:, ::1] steps, const double[:, ::1] hyper) except -1:
    if steps.shape[1] * sizeof(double) != sizeof(Step) or steps.shape[0] == 0:
        raise IndexError("The steps have the wrong shape.")
    if hyper.shape[1] * sizeof(double) != sizeof(Variances):
        raise IndexError("The variances have the wrong shape.")
    return 0


def filter_levels(const double[:, ::1] steps, const double[:, ::1] hyper):
    """Return, for each row of variances, the log marginal likelihood, mean trend and mean bend."""
    check_layout(steps, hyper)
    result = np.empty((3, hyper.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t first = 0
    with nogil:
        while first < hyper.shape[0]:
            run_filters(
                <const Step*>&steps[0, 0], steps.shape[0], <const Variances*>&hyper[first, 0],
                min(hyper.shape[0] - first, <Py_ssize_t>N_ABREAST), NULL, &out[0, first],
                &out[1, first], &out[2, first],
            )
            first += N_ABREAST
    return result


cdef void smooth(
    const Step* steps, Py_ssize_t n_steps, const Variances* hyper, const Update* updates,
    const double* normals, double* shocks, double* out,
) noexcept nogil:
    """Write a path's log rates, its trend and its bend: the mean path, or else, given normal
    deviates, a draw's distance from it. This is Durbin and Koopman's simulation smoother."""
    cdef double[N_STATES] variances, state, error, back
    cdef int order = order_of(hyper), i
    cdef const Step* step
    cdef double* shock  # of the walk and of the AR(1) term, and then the pull of the count
    cdef double pull
    cdef Py_ssize_t k
    start_variances(hyper, variances)
    for i in range(order):
        state[i] = error[i] = sqrt(variances[i]) * normals[i] if normals else 0
        back[i] = 0
    state[BEND] = error[BEND] = error[BEND] + hyper.bend_slope * error[TREND]
    if not normals:
        state[TREND], state[BEND] = hyper.trend_mean, hyper.bend_mean
    for k in range(n_steps):
        step, shock = steps + k, shocks + 3 * k
        shock[WALK], shock[AR1], shock[2] = 0, 0, updates[k].pull
        if normals:
            shock[WALK] = updates[k].walk * normals[N_STATES + 3 * k]
            shock[AR1] = updates[k].ar1 * normals[N_STATES + 3 * k + 1]
            error[WALK] += shock[WALK]
            error[AR1] = step.decay * error[AR1] + shock[AR1]
        if normals and is_seen(step):
            shock[2] = updates[k].jitter * normals[N_STATES + 3 * k + 2]
            for i in range(order):
                shock[2] -= updates[k].precision * step.loads[i] * error[i]
            for i in range(order):
                error[i] += updates[k].gain[i] * shock[2]
    for k in range(n_steps - 1, -1, -1):
        step, shock = steps + k, shocks + 3 * k
        if is_seen(step):
            pull = shock[2]
            for i in range(order):
                pull -= updates[k].precision * updates[k].gain[i] * back[i]
            for i in range(order):
                back[i] += pull * step.loads[i]
        shock[WALK] += (hyper.walk * step.elapsed + step.jump) * back[WALK]
        shock[AR1] += hyper.ar1 * (1 - step.decay * step.decay) * back[AR1]
        back[AR1] *= step.decay
    back[TREND] += hyper.bend_slope * back[BEND]
    for i in range(order):
        state[i] += variances[i] * back[i]
    state[BEND] += hyper.bend_slope * variances[TREND] * back[TREND]
    for k in range(n_steps):
        state[WALK] += shocks[3 * k + WALK]
        state[AR1] = steps[k].decay * state[AR1] + shocks[3 * k + AR1]
        out[k] = state[WALK] + state[AR1]
        for i in range(SEASON, order):
            out[k] += state[i] * steps[k].loads[i]
    out[n_steps], out[n_steps + 1] = state[TREND], state[BEND]


def draw_levels(
    const double[:, ::1] steps, const double[:, ::1] hyper, const double[:, ::1] normals
):
    """Return, for each row of variances, the mean path and a draw's distance from it.

    A path is the log rate at each step, the trend and the bend. It takes eight normal deviates,
    and three for each step. Equal rows of variances are filtered once, if they are adjacent.
    """
    check_layout(steps, hyper)
    cdef Py_ssize_t n_steps = steps.shape[0], path
    if normals.shape[0] != hyper.shape[0] or normals.shape[1] != N_STATES + 3 * n_steps:
        raise IndexError("The deviates have the wrong shape.")
    starts = np.flatnonzero(np.diff(hyper, axis=0, prepend=np.nan).any(axis=1))
    cdef const double[:, ::1] distinct = np.asarray(hyper)[starts]
    cdef const int64_t[::1] offsets = np.append(starts, hyper.shape[0])
    result = np.empty((2, hyper.shape[0], n_steps + 2))
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] room = np.empty((N_ABREAST, n_steps * sizeof(Update) // sizeof(double)))
    cdef double[::1] space = np.empty(3 * n_steps)
    cdef double* shocks = &space[0]
    cdef double[N_ABREAST] marginal, trends, bends
    cdef const Step* each = <const Step*>&steps[0, 0]
    cdef const Variances* node
    cdef Update* updates
    cdef double* mean
    cdef Py_ssize_t k, n
    with nogil:
        for k in range(distinct.shape[0]):
            node, updates = <const Variances*>&distinct[k, 0], <Update*>&room[k % N_ABREAST, 0]
            if k % N_ABREAST == 0:
                n = min(distinct.shape[0] - k, <Py_ssize_t>N_ABREAST)
                run_filters(each, n_steps, node, n, updates, marginal, trends, bends)
            mean = &out[0, offsets[k], 0]
            smooth(each, n_steps, node, updates, NULL, shocks, mean)
            for path in range(offsets[k], offsets[k + 1]):
                memmove(&out[0, path, 0], mean, (n_steps + 2) * sizeof(double))
                smooth(each, n_steps, node, updates, &normals[path, 0], shocks, &out[1, path, 0])
    return result
