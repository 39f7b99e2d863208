# Virtual ages under Kijima's two kinds of imperfect repair, and under preventive work.

cdef inline double repaired(double age, double gap, double q, int kijima) noexcept nogil:
    """The virtual age after a repair, from the one after the work before and the gap since."""
    return age + q * gap if kijima == 1 else q * (age + gap)


def virtual_starts(
    Rows rows not None, const uint8_t[::1] opens, const uint8_t[:] preventive, double q,
    double q_preventive, int kijima,
):
    """Return the virtual age at which each sorted row starts, and the one that it is judged from.

    They differ for a tied failure, which came before the repair.
    """
    if not opens.shape[0] == preventive.shape[0] == rows.size:
        raise IndexError("Each row needs its flags.")
    result = np.empty((2, rows.size))
    cdef double[:, ::1] out = result
    cdef double age = 0, waited = 0, before = 0, gap
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.size):
            if opens[row]:
                age = waited = before = 0
            gap = number(rows.columns.gap, row)
            out[0, row] = age + waited
            waited += gap
            out[1, row] = out[0, row] if waited > 0 else before
            if preventive[row]:
                before, age, waited = out[1, row] + gap, q_preventive * (age + waited), 0
            elif waited > 0 and count_in(&rows.columns, row):
                before, age, waited = age + waited, repaired(age, waited, q, kijima), 0
    return result


cdef struct Repairs:
    double beta, log_theta, q, q_preventive
    int kijima


cdef struct Work:
    double time, back  # the ages at which the system stopped, and ran again
    double is_preventive


cdef struct Life:
    # Just after the latest work: the real and the virtual age, the failures that the power law
    # expects by that virtual age, and the failures expected and had so far.
    double time, age, at_age, expected, count


cdef inline Repairs model_at(const double* node, int kijima) noexcept nogil:
    return Repairs(node[0], node[1], node[2], node[3], kijima)


cdef inline double mean_by(const Repairs* model, double age) noexcept nogil:
    return exp(model.beta * (log(age) - model.log_theta))


cdef inline void repair(Life* life, const Repairs* model, double gap, double rise) noexcept nogil:
    life.age = repaired(life.age, gap, model.q, model.kijima)
    life.at_age = mean_by(model, life.age)
    life.time, life.expected, life.count = life.time + gap, life.expected + rise, life.count + 1


cdef inline void maintain(Life* life, const Repairs* model, double gap) noexcept nogil:
    life.expected += mean_by(model, life.age + gap) - life.at_age
    life.time, life.age = life.time + gap, model.q_preventive * (life.age + gap)
    life.at_age = mean_by(model, life.age)


cdef inline void undergo(Life* life, const Repairs* model, const Work* work) noexcept nogil:
    cdef double gap = max(work.time - life.time, 0)
    if work.is_preventive:
        maintain(life, model, gap)
    else:
        repair(life, model, gap, mean_by(model, life.age + gap) - life.at_age)
    life.time = work.back


cdef inline double gap_for(const Life* life, const Repairs* model, double rise) noexcept nogil:
    """The time from the latest work in which so many failures are expected."""
    return exp(model.log_theta + log(life.at_age + rise) / model.beta) - life.age


cdef inline void look(
    const Life* life, const Repairs* model, double time, double* out
) noexcept nogil:
    out[0] = life.age + max(time - life.time, 0)
    out[1], out[2] = life.expected + (mean_by(model, out[0]) - life.at_age), life.count


def follow_repairs(
    const double[:, ::1] work, const int64_t[::1] offsets, const double[::1] ends,
    const int64_t[::1] systems, const double[::1] ages, const double[:, ::1] nodes, int kijima,
    Py_ssize_t n_paths, double most, uint64_t seed,
):
    """Return the virtual age, the failures expected and the count, by question, node and path.

    System i had work[offsets[i]:offsets[i + 1]] and was watched to ends[i]; from there on it is
    simulated, with no preventive work. A negative system is a new one. The questions are sorted by
    system and age. A node is a row of beta, log theta, q and q_preventive. Nodes share their paths'
    random numbers, unless each has one.
    """
    if work.shape[1] * sizeof(double) != sizeof(Work) or nodes.shape[1] != 4:
        raise IndexError("The work or the nodes have the wrong shape.")
    result = np.empty((ages.shape[0], nodes.shape[0], n_paths, 3))
    cdef double[:, :, :, ::1] out = result
    cdef Py_ssize_t first = 0, last, i, node, path, done, final, unseen
    cdef int64_t system
    cdef double end
    cdef Repairs model
    cdef Life life
    with nogil:
        while first < ages.shape[0]:
            system, last = systems[first], first
            while last < ages.shape[0] and systems[last] == system:
                last += 1
            end, unseen = ends[system] if system >= 0 else 0, first
            while unseen < last and ages[unseen] <= end * (1 + 1e-12):
                unseen += 1
            for node in range(nodes.shape[0]):
                model = model_at(&nodes[node, 0], kijima)
                life = Life(0, 0, 0, 0, 0)
                done = offsets[system] if system >= 0 else 0
                final = offsets[system + 1] if system >= 0 else 0
                for i in range(first, min(unseen + 1, last)):
                    while done < final and work[done, 0] <= ages[i] * (1 + 1e-12):
                        undergo(&life, &model, <const Work*>&work[done, 0])
                        done += 1
                    for path in range(n_paths if i < unseen else 0):
                        look(&life, &model, ages[i], &out[i, node, path, 0])
                for path in range(n_paths if unseen < last else 0):
                    live_on(
                        life, &model, end, &ages[unseen], last - unseen, most,
                        branch(branch(seed, system), path if n_paths > 1 else node),
                        &out[unseen, node, path, 0], 3 * nodes.shape[0] * n_paths,
                    )
                if node % 64 == 63:
                    check_signals()
            first = last
    return np.moveaxis(result, 3, 0)


cdef void live_on(
    Life life, const Repairs* model, double end, const double* ages, Py_ssize_t size, double most,
    uint64_t stream, double* out, Py_ssize_t stride,
) noexcept nogil:
    """Simulate from `end`. Past `most` more failures, the answers are infinite."""
    cdef double rise = mean_by(model, life.age + max(end - life.time, 0)) - life.at_age, gap
    cdef double limit = life.count + most
    cdef Py_ssize_t i = 0
    while i < size and life.count <= limit:
        rise += draw_exponential(&stream)
        gap = gap_for(&life, model, rise)
        while i < size and not life.time + gap <= ages[i]:
            look(&life, model, ages[i], out + i * stride)
            i += 1
        repair(&life, model, max(gap, 0), rise)
        rise = 0
    while i < size:
        out[i * stride] = out[i * stride + 1] = out[i * stride + 2] = INFINITY
        i += 1


cdef double cycle_mean(
    const Repairs* model, double interval, Py_ssize_t n_cycles, double most, uint64_t seed
) noexcept nogil:
    """The failures between two pieces of preventive work, once the virtual age has settled."""
    cdef Py_ssize_t cycle, n_early = <Py_ssize_t>min(4 / (1 - model.q_preventive), 200)
    cdef Life life = Life(0, 0, 0, 0, 0)
    cdef double rise, gap
    cdef uint64_t stream
    if model.kijima == 1 or model.q == 1:
        # About where it settles.
        life.age = model.q * interval * model.q_preventive / (1 - model.q_preventive)
        life.at_age = mean_by(model, life.age)
    for cycle in range(-n_early, n_cycles):
        stream, life.time, life.count = branch(seed, cycle), 0, 0
        if cycle == 0:
            life.expected = 0
        while True:
            rise = draw_exponential(&stream)
            gap = gap_for(&life, model, rise)
            if not life.time + gap < interval:
                break
            repair(&life, model, max(gap, 0), rise)
            if life.count > most:
                return INFINITY
        maintain(&life, model, interval - life.time)
    return life.expected / n_cycles


def follow_cycles(
    const double[::1] intervals, const double[:, ::1] nodes, int kijima, Py_ssize_t n_cycles,
    double most, double cost, uint64_t seed,
):
    """Return the failures in a cycle of preventive work in the long run, by interval and node.

    The intervals rise, and the work costs so many repairs. Once the cost per unit of time has
    clearly passed its least, or a cycle has over `most` failures, the rest are infinite.
    """
    if nodes.shape[1] != 4 or not (np.asarray(nodes[:, 3]) < 1).all():
        raise IndexError("The nodes have the wrong shape, or work that does nothing.")
    result = np.full((intervals.shape[0], nodes.shape[0]), np.inf)
    cdef double[:, ::1] out = result
    cdef double least, rate
    cdef Py_ssize_t node, i
    cdef Repairs model
    with nogil:
        for node in range(nodes.shape[0]):
            model, least = model_at(&nodes[node, 0], kijima), INFINITY
            for i in range(intervals.shape[0]):
                out[i, node] = cycle_mean(&model, intervals[i], n_cycles, most, seed)
                rate = (cost + out[i, node]) / intervals[i]
                least = min(least, rate)
                if not rate < 1.05 * least:
                    break
            check_signals()
    return result
