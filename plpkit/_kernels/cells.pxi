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


cdef struct Alike:
    uint64_t mixed
    int32_t first, form  # its first row; twice its length, plus 1 if it starts with a 0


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
    """Each step can be undone, so two cells of one word agree if their hashes do."""
    cdef uint64_t mixed = HASH_SEED
    while at < stop:
        mixed = (mixed ^ word_at(text, at, stop)) * 0x9E3779B97F4A7C15ULL
        mixed, at = (mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15ULL, at + 8
    return mixed


cdef inline bint are_alike(
    const Text* text, Py_ssize_t one, Py_ssize_t other, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t at = 0
    while at < size:
        if word_at(text, one + at, one + size) != word_at(text, other + at, other + size):
            return False
        at += 8
    return True


def group_cells(
    bytes source not None, const int32_t[:] starts, const int32_t[:] stops, bint by_shape
):
    """Number the distinct cells or shapes in turn. Return each row's, and their first rows."""
    cdef Py_ssize_t size = starts.shape[0], n_groups = 0, row, start, stop, slot, code
    if stops.shape[0] != size:
        raise IndexError("The columns differ in length.")
    # Only the groups and the slots that are used are ever touched. A slot holds a code, plus 1.
    result, found = np.empty(size, np.int64), np.empty((size + 1, 4), np.int32)
    cdef int64_t[::1] codes = result
    cdef int32_t[:, ::1] room = found
    cdef Alike* groups = <Alike*>&room[0, 0]
    cdef Py_ssize_t mask = 2 ** int(2 * size + 1).bit_length() - 1
    cdef int32_t[::1] table = np.zeros(mask + 1, np.int32)
    cdef Text text = Text(source, len(source), by_shape)
    cdef uint64_t mixed
    cdef int32_t form
    with nogil:
        for row in range(size):
            start, stop = starts[row], stops[row]
            if not 0 <= start <= stop <= min(text.length, 2**30 - 1):
                raise IndexError("A cell lies outside the text.")
            mixed = hash_cell(&text, start, stop)
            form = 2 * (stop - start) + (start < stop and text.data[start] == ZERO)
            slot = (mixed >> 32) & mask
            code = table[slot] - 1
            while code >= 0 and not (
                groups[code].mixed == mixed and groups[code].form == form
                and (form < 18 or are_alike(&text, start, starts[groups[code].first], stop - start))
            ):
                slot = (slot + 1) & mask
                code = table[slot] - 1
            if code < 0:
                code, n_groups = n_groups, n_groups + 1
                table[slot], groups[code] = n_groups, Alike(mixed, row, form)
            codes[row] = code
    return result, found[:n_groups, 2].astype(np.int64)


def divide_digits(
    bytes source not None, const int32_t[:] starts, const int32_t[:] stops,
    const int64_t[::1] codes, const double[::1] divisors,
):
    """Return the number that all the digits of each cell make up, over the divisor for its code."""
    if not codes.shape[0] == starts.shape[0] == stops.shape[0]:
        raise IndexError("The columns differ in length.")
    result = np.empty(starts.shape[0])
    cdef double[::1] numbers = result
    cdef const uint8_t* text = source
    cdef Py_ssize_t length = len(source), row, at
    cdef uint64_t total
    cdef uint8_t digit
    with nogil:
        for row in range(starts.shape[0]):
            if starts[row] < 0 or stops[row] > length or not 0 <= codes[row] < divisors.shape[0]:
                raise IndexError("A cell lies outside the text, or has no divisor.")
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
