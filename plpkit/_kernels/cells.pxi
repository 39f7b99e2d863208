# Cells, as spans of one text: find those that are alike, and read their digits.

cdef enum:
    ZERO = 48

# So that no file can be made to crowd the table. The results do not depend on it.
cdef uint64_t HASH_SEED = int.from_bytes(os.urandom(8))
cdef uint8_t[16] FIRST_BYTES = [255] * 8 + [0] * 8


cdef struct Text:
    const uint8_t* data
    Py_ssize_t length
    bint by_shape  # then every digit counts as a 9, except a 0 at the very start


cdef inline uint64_t word_at(const Text* text, Py_ssize_t at, Py_ssize_t stop) noexcept nogil:
    """Return the next eight bytes of a cell, filled up with zeros."""
    cdef uint64_t word, tail = 0, kept, offsets, digits
    if at + 8 <= text.length:
        memcpy(&word, text.data + at, 8)
        memcpy(&kept, &FIRST_BYTES[8 - min(stop - at, 8)], 8)
        word &= kept
    else:
        memcpy(&tail, text.data + at, stop - at)
        word = tail
    if not text.by_shape:
        return word
    cdef uint64_t each_byte = 0x0101010101010101ULL
    # A byte is a digit if it lies less than 10 above "0", so that adding 118 leaves its top bit 0.
    offsets = word ^ (ZERO * each_byte)
    digits = (~(((offsets & (127 * each_byte)) + 118 * each_byte) | offsets) >> 7) & each_byte
    return (word & ~(15 * digits)) | (9 * digits)


cdef inline uint64_t hash_cell(const Text* text, Py_ssize_t at, Py_ssize_t stop) noexcept nogil:
    cdef uint64_t mixed = HASH_SEED
    while at < stop:
        mixed = (mixed ^ word_at(text, at, stop)) * 0x9E3779B97F4A7C15ULL
        mixed, at = (mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15ULL, at + 8
    return mixed >> 32


cdef inline bint are_alike(
    const Text* text, Py_ssize_t one, Py_ssize_t other, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t at = 0
    while at < size:
        if word_at(text, one + at, one + size) != word_at(text, other + at, other + size):
            return False
        at += 8
    return size == 0 or (text.data[one] == ZERO) == (text.data[other] == ZERO)


cdef int check_spans(bytes source, const int32_t[:] starts, const int32_t[:] stops) except -1:
    if stops.shape[0] != starts.shape[0]:
        raise IndexError("The columns differ in length.")
    cdef Py_ssize_t row, length = len(source)
    cdef bint is_outside = False
    for row in range(starts.shape[0]):
        is_outside |= (starts[row] < 0) | (stops[row] < starts[row]) | (stops[row] > length)
    if is_outside:
        raise IndexError("A cell lies outside the text.")
    return 0


def group_cells(
    bytes source not None, const int32_t[:] starts, const int32_t[:] stops, bint by_shape
):
    """Number the distinct cells or shapes in turn. Return each row's, and their first rows."""
    check_spans(source, starts, stops)
    cdef Py_ssize_t size = starts.shape[0], n_groups = 0, row, n, slot, other
    results = np.empty(size, np.int64), np.empty(size, np.int32)
    cdef int64_t[::1] codes = results[0]
    cdef int32_t[::1] firsts = results[1]
    cdef Text text = Text(source, len(source), by_shape)
    # Only the slots that are hit are ever touched. Each holds a row, plus 1.
    cdef Py_ssize_t mask = 2 ** int(2 * size + 1).bit_length() - 1
    cdef int32_t[::1] table = np.zeros(mask + 1, np.int32)
    with nogil:
        for row in range(size):
            n, other, slot = stops[row] - starts[row], row - 1, -1  # the row before is tried first
            while other < 0 or not (
                stops[other] - starts[other] == n
                and are_alike(&text, starts[row], starts[other], n)
            ):
                slot = (hash_cell(&text, starts[row], stops[row]) if slot < 0 else slot + 1) & mask
                other = table[slot] - 1
                if other < 0:
                    table[slot], firsts[n_groups], codes[row], other = row + 1, row, n_groups, row
                    n_groups += 1
                    break
            codes[row] = codes[other]
    return results[0], results[1][:n_groups].astype(np.int64)


def divide_digits(
    bytes source not None, const int32_t[:] starts, const int32_t[:] stops,
    const int64_t[::1] codes, const double[::1] divisors,
):
    """Return the number that all the digits of each cell make up, over the divisor for its code."""
    check_spans(source, starts, stops)
    if codes.shape[0] != starts.shape[0] or not 0 <= np.min(codes) <= np.max(codes) < len(divisors):
        raise IndexError("The codes do not match.")
    result = np.empty(starts.shape[0])
    cdef double[::1] numbers = result
    cdef const uint8_t* text = source
    cdef Py_ssize_t row, at
    cdef uint64_t total
    cdef uint8_t digit
    with nogil:
        for row in range(starts.shape[0]):
            total = 0
            for at in range(starts[row], stops[row]):
                digit = text[at] - ZERO
                total = 10 * total + digit if digit < 10 else total
            numbers[row] = <int64_t>total / divisors[codes[row]]
    return result


def read_digits(bytes text not None, const int32_t[:] starts, const int64_t[::1] places):
    """Return the whole number that the digits at these places of each cell make up."""
    cdef Py_ssize_t n_places = places.shape[0], length = len(text), row, k
    result = np.zeros(starts.shape[0], np.int64)
    if n_places == 0:
        return result
    cdef int64_t[::1] numbers = result
    cdef Py_ssize_t least = np.min(places), greatest = np.max(places)
    cdef const uint8_t* bytes_ = text
    cdef uint64_t total
    with nogil:
        for row in range(starts.shape[0]):
            if starts[row] + least < 0 or starts[row] + greatest >= length:
                raise IndexError("A cell lies outside the text.")
            total = 0
            for k in range(n_places):
                total = 10 * total + (bytes_[starts[row] + places[k]] & 15)
            numbers[row] = <int64_t>total
    return result
