# Split text into rows and cells, by the rules of Python's csv module with skipinitialspace.
# Beyond those, a cell loses the blanks around it, and spaces may follow its closing quotation mark.

cdef enum:
    LINE_FEED = 10
    RETURN = 13
    SPACE = 32
    QUOTE = 34


cdef enum Place:
    BEFORE_CELL, IN_BARE_CELL, IN_QUOTES, AFTER_QUOTES, AT_CELL_END


@cython.final
cdef class Splitter:
    """Splits UTF-8 at a mark. If that is one or two spaces, any longer run of them counts as one.

    Without `keeps_padding`, a row ends at its last cell that holds anything.
    """

    cdef bytes source, mark
    cdef bint keeps_padding, has_pairs
    cdef readonly Py_ssize_t n_rows, n_cells  # at most, until a pass has counted them

    def __init__(self, bytes text not None, bytes mark not None, bint keeps_padding):
        cdef const uint8_t* bytes_ = text
        cdef uint8_t first = mark[0]
        cdef Py_ssize_t at, size = len(text)
        cdef int32_t n_ends = 1, n_marks = 0, n_pairs = 0
        if size >= 2**31 - 1:
            raise IndexError("The text is too long.")
        with nogil:
            for at in range(size):
                n_ends += (bytes_[at] == LINE_FEED) | (bytes_[at] == RETURN)
                n_marks += bytes_[at] == first
                n_pairs += (bytes_[at] == QUOTE) & (bytes_[at + 1] == QUOTE)
        self.source, self.mark, self.keeps_padding = text, mark, keeps_padding
        self.n_rows, self.n_cells, self.has_pairs = n_ends, <Py_ssize_t>n_ends + n_marks, n_pairs

    def count(self):
        """Count the rows and cells in no memory, and return whether the text is sound."""
        return self.run(self.source, NULL, NULL, NULL, NULL)

    def split(self):
        """Return the text, the cells' starts and stops in it, and the rows' offsets among those.

        Last come the cells that hold a line end. If a quotation mark is out of place the result is
        None, and `n_rows` are those before it.
        """
        # A doubled quotation mark becomes one, in a copy.
        cdef bytes text = self.source
        if self.has_pairs:
            text = PyBytes_FromStringAndSize(text, len(text))
        starts, stops = np.empty((2, self.n_cells + 1), np.int32)
        offsets = np.zeros(self.n_rows + 2, np.int64)
        cdef int32_t[::1] starts_out = starts, stops_out = stops
        cdef int64_t[::1] offsets_out = offsets
        cdef Buffer broken = Buffer(NULL, 0, 0)
        try:
            if not self.run(text, &starts_out[0], &stops_out[0], &offsets_out[1], &broken):
                return None
            cells = starts[:self.n_cells], stops[:self.n_cells]
            return text, *cells, offsets[:self.n_rows + 1], to_array(&broken).astype(np.int64)
        finally:
            release(&broken)

    cdef int run(
        self, bytes source, int32_t* starts, int32_t* stops, int64_t* row_ends, Buffer* broken
    ) except -1:
        """Go through the text, writing nothing if `starts` is NULL. Return whether it is sound."""
        cdef uint8_t* text = <uint8_t*><char*>source  # with a NUL after its end
        cdef const uint8_t* mark = self.mark
        cdef Py_ssize_t size = len(source), width = len(self.mark), room = self.n_cells
        cdef Py_ssize_t at = 0, start = 0, stop = 0, cell = 0, row = 0, first = 0, filled = 0
        cdef uint8_t[256] may_end
        cdef bint is_spaced = mark[0] == SPACE, has_break = False, is_sound = True
        cdef Place place = BEFORE_CELL
        memset(may_end, 0, 256)
        may_end[0] = may_end[<int>LINE_FEED] = may_end[<int>RETURN] = may_end[mark[0]] = 1
        with nogil:
            while at < size or cell > first or place != BEFORE_CELL:
                if place == BEFORE_CELL:
                    while text[at] == SPACE:
                        at += 1
                    place = IN_QUOTES if text[at] == QUOTE else IN_BARE_CELL
                    at += place == IN_QUOTES
                    start, stop, has_break = at, at, False
                if place == IN_BARE_CELL:
                    while not (may_end[text[at]] and ends_cell(text, at, size, mark, width)):
                        at += 1
                    place, stop = AT_CELL_END, at
                while place == IN_QUOTES and at < size:
                    if text[at] == QUOTE:
                        at += 1
                        if text[at] != QUOTE:
                            place = AFTER_QUOTES
                            break
                    has_break |= text[at] == LINE_FEED or text[at] == RETURN
                    if starts and stop < at:
                        text[stop] = text[at]
                    at, stop = at + 1, stop + 1
                while place == AFTER_QUOTES:
                    if ends_cell(text, at, size, mark, width):
                        place = AT_CELL_END
                    elif text[at] == SPACE:
                        at += 1
                    else:
                        break
                if place != AT_CELL_END:
                    is_sound = False
                    break

                while start < stop and text[start] <= SPACE:
                    start += 1
                while start < stop and text[stop - 1] <= SPACE:
                    stop -= 1
                # Padding may run past the room, before the row's end takes it back.
                if starts and cell < room:
                    starts[cell], stops[cell] = start, stop
                    if has_break and start < stop:
                        push(broken, cell)
                place, cell = BEFORE_CELL, cell + 1
                filled = cell if start < stop else filled
                while is_spaced and text[at] == SPACE:
                    at += 1
                if at < size and text[at] != LINE_FEED and text[at] != RETURN:
                    at += 0 if is_spaced else width
                    continue
                cell = first = cell if self.keeps_padding else max(filled, first + 1)
                if starts:
                    row_ends[row] = cell
                row += 1
                at += 1 + (text[at] == RETURN and text[at + 1] == LINE_FEED)
        self.n_rows, self.n_cells = row, cell
        return is_sound


cdef inline bint ends_cell(
    const uint8_t* text, Py_ssize_t at, Py_ssize_t size, const uint8_t* mark, Py_ssize_t width
) noexcept nogil:
    if text[at] == mark[0] and at + width <= size:
        return width == 1 or memcmp(text + at, mark, width) == 0
    return at == size or text[at] == LINE_FEED or text[at] == RETURN
