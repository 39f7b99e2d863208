# Cells, as spans of one text: find those that are alike, and read their digits.

cdef enum:
    ZERO = 48
    NINE = 57

# So that no file can be made to crowd the table. The results do not depend on it.
cdef uint64_t HASH_SEED = int.from_bytes(os.urandom(8))


cdef inline uint8_t seen_as(const uint8_t* cell, Py_ssize_t at, bint by_shape) noexcept nogil:
    """In a shape, every digit is a 9, except a 0 at the very start."""
    return NINE if by_shape and ZERO + (at == 0) <= cell[at] <= NINE else cell[at]


cdef inline bint are_alike(
    const uint8_t* one, const uint8_t* other, Py_ssize_t size, bint by_shape
) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        if seen_as(one, at, by_shape) != seen_as(other, at, by_shape):
            return False
    return True


cdef inline uint64_t hash_cell(const uint8_t* cell, Py_ssize_t size, bint by_shape) noexcept nogil:
    cdef uint64_t mixed = HASH_SEED
    cdef Py_ssize_t at
    for at in range(size):
        mixed = (mixed ^ (mixed >> 29) ^ seen_as(cell, at, by_shape)) * 0x9E3779B97F4A7C15ULL
    return mixed >> 32


def group_cells(
    bytes text not None, const int32_t[:] starts, const int32_t[:] stops, bint by_shape
):
    """Number the distinct cells or shapes in turn. Return each row's, and their first rows."""
    cdef Py_ssize_t size = starts.shape[0], length = len(text), n_groups = 0, row, n, slot, other
    if stops.shape[0] != size:
        raise IndexError("The columns differ in length.")
    results = np.empty(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] codes = results[0], firsts = results[1]
    # Only the slots that are hit are ever touched. Each holds a row, plus 1.
    cdef Py_ssize_t mask = 2 ** int(2 * size + 1).bit_length() - 1
    cdef int32_t[::1] table = np.zeros(mask + 1, np.int32)
    cdef const uint8_t* bytes_ = text
    cdef const uint8_t* cell
    with nogil:
        for row in range(size):
            cell, n, other = bytes_ + starts[row], stops[row] - starts[row], row - 1
            if starts[row] < 0 or n < 0 or stops[row] > length:
                raise IndexError("A cell lies outside the text.")
            slot = -1  # the row before is tried first
            while other < 0 or not (
                stops[other] - starts[other] == n
                and are_alike(cell, bytes_ + starts[other], n, by_shape)
            ):
                slot = (hash_cell(cell, n, by_shape) if slot < 0 else slot + 1) & mask
                other = table[slot] - 1
                if other < 0:
                    table[slot], firsts[n_groups], codes[row], other = row + 1, row, n_groups, row
                    n_groups += 1
                    break
            codes[row] = codes[other]
    return results[0], results[1][:n_groups].copy()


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
