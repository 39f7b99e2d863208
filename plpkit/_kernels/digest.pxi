# Sums over many runs or cells, at many values of beta, for the price of a few passes.
#
# As a function of u = log(beta), every term of these sums is analytic within pi / 2 of the real
# line. So on a panel of width 1/2, the polynomial through 16 Chebyshev points has the sum to the
# last digit. A panel is filled once it has been asked for a few times, and after that reads only
# the intervals that have been added since.

cdef enum:
    OF_RUNS = 0
    OF_CELLS = 1
    ORDER = 16
    # Two to each unit of u, over all of floating point.
    N_PANELS = 3000
    # With no more intervals than this, or for this many visits to a panel, a plain pass is cheaper.
    FEW_INTERVALS = 48
    FEW_VISITS = 4

_ANGLES = np.pi * (np.arange(ORDER) + 0.5) / ORDER
cdef double[ORDER] CHEBYSHEV = ((1 + np.cos(_ANGLES)) / 2).tolist()
cdef double[ORDER] BARYCENTRIC = (np.sin(_ANGLES) * (-1.0) ** np.arange(ORDER)).tolist()


cdef struct Panel:
    Py_ssize_t n_read
    double offset  # of the digest, when the sums were last brought up to date
    Expansion[ORDER] sums


cdef struct Digest:
    Intervals[2] tables
    double offset  # the log of the tally's scale over that of the tables
    int[2][N_PANELS] visits
    Panel* panels[2][N_PANELS]


cdef Expansion run_sums(const Intervals* runs, double beta) noexcept nogil:
    """Beta times the integrals of t^(beta-1), and of that times log t and its square."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef double factor = exp(add_moments(runs, beta, NULL, sums))
    return Expansion(factor * sums[0], factor * sums[2], factor * sums[3])


cdef inline void add_to(Expansion* total, double weight, Expansion more) noexcept nogil:
    total.value += weight * more.value
    total.slope += weight * more.slope
    total.curvature += weight * more.curvature


cdef void add_intervals(
    const Digest* digest, int kind, Py_ssize_t first, double beta, Expansion* total
) noexcept nogil:
    """Add the terms of a table's intervals from `first` on, at the tally's scale."""
    cdef const Intervals* table = &digest.tables[kind]
    cdef double[CELL_SIZE * BLOCK] space
    cdef Intervals block = Intervals(&space[0], 0, BLOCK, 0)
    cdef Py_ssize_t i
    while first < table.size:
        block.size = min(<Py_ssize_t>BLOCK, table.size - first)
        for i in range(block.size):
            space[i] = min(field(table, LOG_STOP)[first + i] - digest.offset, 0.0)
            space[WIDTH * BLOCK + i] = field(table, WIDTH)[first + i]
            space[WEIGHT * BLOCK + i] = field(table, WEIGHT)[first + i]
        add_to(total, 1, cell_terms(&block, beta) if kind == OF_CELLS else run_sums(&block, beta))
        first += block.size


cdef void update(const Digest* digest, int kind, double left, Panel* panel) noexcept nogil:
    cdef double rise = digest.offset - panel.offset, beta, shrink
    cdef Expansion* sums
    cdef Py_ssize_t j
    for j in range(ORDER):
        beta, sums = exp(left + CHEBYSHEV[j] / 2), &panel.sums[j]
        if kind == OF_RUNS and rise > 0:
            shrink = exp(-beta * rise)
            sums.curvature = shrink * (sums.curvature - rise * (2 * sums.slope - rise * sums.value))
            sums.slope = shrink * (sums.slope - rise * sums.value)
            sums.value *= shrink
        add_intervals(digest, kind, panel.n_read, beta, sums)
    panel.n_read, panel.offset = digest.tables[kind].size, digest.offset


cdef void recall(Digest* digest, int kind, double beta, Expansion* total) noexcept nogil:
    """Add the digest's `run_sums` or `cell_terms`."""
    cdef double position = 2 * log(beta) + N_PANELS // 2, weight, weights = 0
    cdef Py_ssize_t index = <Py_ssize_t>position if 0 < position < N_PANELS else 0, j
    cdef Panel* panel = digest.panels[kind][index]
    if panel == NULL:
        digest.visits[kind][index] += 1
        if index and digest.visits[kind][index] > FEW_VISITS:
            panel = digest.panels[kind][index] = <Panel*>PyMem_RawCalloc(1, sizeof(Panel))
    if panel == NULL:
        add_intervals(digest, kind, 0, beta, total)
        return

    cdef double left = (index - N_PANELS // 2) / 2.0
    if panel.n_read < digest.tables[kind].size or panel.offset != digest.offset:
        update(digest, kind, left, panel)
    cdef Expansion sums = Expansion(0, 0, 0)
    position = 2 * (log(beta) - left)
    for j in range(ORDER):
        weight = BARYCENTRIC[j] / (position - CHEBYSHEV[j] or 1e-30)
        add_to(&sums, weight, panel.sums[j])
        weights += weight
    add_to(total, 1 / weights, sums)


cdef inline void keep_last(Intervals* table, Intervals* others) noexcept nogil:
    others[0] = table[0]
    if table.size:
        others.size -= 1
        table.data, table.size = table.data + others.size, 1


@cython.final
cdef class Digested:
    """The owner of a digest. One object serves one thread."""

    cdef Digest* digest
    cdef object source

    def __dealloc__(self):
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t index
        if self.digest != NULL:
            for index in range(N_PANELS):
                PyMem_RawFree(self.digest.panels[OF_RUNS][index])
                PyMem_RawFree(self.digest.panels[OF_CELLS][index])
        PyMem_RawFree(self.digest)
        self.digest = NULL

    cdef int start(self) except -1 nogil:
        self.clear()
        self.digest = <Digest*>PyMem_RawCalloc(1, sizeof(Digest))
        return out_of_memory() if self.digest == NULL else 0

    cdef int unpack(self, source, Tally* tally) except -1:
        """View a Python Tally through a digest, if it is large. The digest of the last is kept."""
        unpack(source, tally)
        if tally.runs.size + tally.cells.size > FEW_INTERVALS:
            if source is not self.source:
                self.start()
            self.source, tally.digest = source, self.digest
            keep_last(&tally.runs, &self.digest.tables[OF_RUNS])
            keep_last(&tally.cells, &self.digest.tables[OF_CELLS])
        return 0
