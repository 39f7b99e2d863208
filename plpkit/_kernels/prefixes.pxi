# The tally of a scan that keeps growing, at a cost that does not grow with it.
#
# Only the last run can still change. The runs and cells before it are written once, at the scale of
# the first tally, and are then read through a digest.

@cython.final
cdef class Prefixes:
    cdef Digested owner
    cdef Buffer runs, cells
    cdef Py_ssize_t room  # for so many runs, and as many cells
    cdef double first_scale, scale
    cdef double[N_FIELDS] last_run
    cdef double[CELL_SIZE] last_cell
    # Totals over the runs and cells before the last, with log stops at the first scale.
    cdef double n_from_zero, n_closed, n_in_runs, log_ends, least_stop, n_in_cells, log_cell_stops
    cdef bint all_from_zero

    def __cinit__(self, Py_ssize_t room):
        self.owner, self.runs, self.cells, self.room = Digested(), Buffer(), Buffer(), room

    cdef int start(self, Scan scan) except -1 nogil:
        """Forget any earlier scan. This one must hold some time observed."""
        self.owner.start()
        self.runs.resize(N_FIELDS * self.room)
        self.cells.resize(CELL_SIZE * self.room)
        self.owner.digest.tables[OF_RUNS] = Intervals(self.runs.data, 0, self.room, 0)
        self.owner.digest.tables[OF_CELLS] = Intervals(self.cells.data, 0, self.room, 0)
        self.first_scale = self.scale = greatest_age(scan, 0)
        self.n_from_zero = self.n_closed = self.n_in_runs = self.log_ends = 0
        self.n_in_cells = self.log_cell_stops = 0
        self.least_stop, self.all_from_zero = INFINITY, True
        return 0

    cdef void settle(self, Scan scan) noexcept nogil:
        cdef Intervals* runs = &self.owner.digest.tables[OF_RUNS]
        cdef Intervals* cells = &self.owner.digest.tables[OF_CELLS]
        cdef const Run* run
        cdef double* out
        self.scale = max(self.scale, greatest_age(scan, runs.size))
        while (runs.size + 1) * RUN_SIZE < scan.runs.size:
            run, out = <const Run*>scan.runs.data + runs.size, self.runs.data + runs.size
            write_runs(run, 1, self.first_scale, out, self.room)
            self.all_from_zero &= run.start == 0
            self.n_from_zero += run.weight * (run.start == 0)
            self.n_closed += run.weight * run.closed
            self.n_in_runs += run.failures
            self.log_ends += run.failures * out[0]
            self.least_stop = min(self.least_stop, run.stop)
            runs.size += 1
        while (cells.size + 1) * CELL_SIZE < scan.cells.size:
            out = self.cells.data + cells.size
            write_cells(
                scan.cells.data + cells.size * CELL_SIZE, 1, self.first_scale, out, self.room
            )
            self.n_in_cells += out[WEIGHT * self.room]
            self.log_cell_stops += out[WEIGHT * self.room] * out[0]
            cells.size += 1

    cdef void fill(self, Scan scan, Tally* tally) noexcept nogil:
        """Do what `fill_tally` and `describe` would."""
        self.settle(scan)
        fill_totals(scan, tally, self.scale)
        write_runs(scan.last_run(), 1, self.scale, self.last_run, 1)
        tally.runs = Intervals(&self.last_run[0], 1, 1, 0)
        tally.cells = Intervals(&self.last_cell[0], scan.cells.size > 0, 1, 0)
        if scan.cells.size:
            write_cells(
                scan.cells.data + scan.cells.size - CELL_SIZE, 1, self.scale, self.last_cell, 1
            )
        describe(tally)

        cdef double offset = self.scale / self.first_scale
        loops.log(&offset, 1)  # as the tables' logs were taken, so that the oldest run is at 0
        tally.digest = self.owner.digest
        tally.digest.offset = offset
        tally.final_slope = final_slope(tally) + (self.log_cell_stops - self.n_in_cells * offset)
        tally.log_ends += self.log_ends - self.n_in_runs * offset
        tally.n_closed += self.n_closed
        tally.n_from_zero += self.n_from_zero
        tally.all_from_zero &= self.all_from_zero
        tally.common_end &= self.all_from_zero and self.least_stop >= self.scale
