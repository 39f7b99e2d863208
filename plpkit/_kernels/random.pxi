# Random numbers for simulated futures. Each future has a stream of its own (SplitMix64), so what
# happens in it does not depend on what is asked of it, or of any other.

cdef inline uint64_t next_bits(uint64_t* stream) noexcept nogil:
    stream[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (stream[0] ^ (stream[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t branch(uint64_t seed, uint64_t index) noexcept nogil:
    """Start a stream that is unrelated to those of other seeds and indices."""
    cdef uint64_t stream = next_bits(&seed) ^ index
    return next_bits(&stream)


cdef inline double draw_uniform(uint64_t* stream) noexcept nogil:
    return (<int64_t>(next_bits(stream) >> 12) + 0.5) / 4503599627370496.0


cdef inline double draw_exponential(uint64_t* stream) noexcept nogil:
    return -log(draw_uniform(stream))


cdef double draw_gamma(uint64_t* stream, double shape) noexcept nogil:
    """Marsaglia and Tsang's method."""
    cdef double factor = 1, normal, cube
    if shape < 1:
        factor = exp(-draw_exponential(stream) / shape)
        shape += 1
    shape -= 1.0 / 3
    while True:
        normal = sqrt(2 * draw_exponential(stream))
        normal *= sin(4 * HALF_PI * draw_uniform(stream))
        cube = 1 + normal / sqrt(9 * shape)
        cube *= cube * cube
        if cube > 0 and (
            draw_exponential(stream) > shape * (cube - 1 - log(cube)) - normal * normal / 2
        ):
            return factor * shape * cube


cdef double draw_binomial(uint64_t* stream, double size, double share) noexcept nogil:
    """Place the middle one of `size` uniforms, and go on in the half that holds `share`."""
    cdef double count = 0, rank, position
    while size > 0:
        rank = ceil(size / 2)
        position = draw_gamma(stream, rank)
        position /= position + draw_gamma(stream, size + 1 - rank)
        if position <= share:
            count, size, share = count + rank, size - rank, (share - position) / (1 - position)
        else:
            size, share = rank - 1, share / position
    return count


cdef double draw_poisson(uint64_t* stream, double mean) noexcept nogil:
    """Leap over most of the arrivals at once, and count the rest."""
    cdef double count = 0, leap, arrival
    if not mean < 1e15:
        return INFINITY
    while mean > 16:
        leap = ceil(0.8 * mean)
        arrival = draw_gamma(stream, leap)
        if arrival > mean:
            return count + draw_binomial(stream, leap - 1, mean / arrival)
        count, mean = count + leap, mean - arrival
    cdef double product = draw_uniform(stream), least = exp(-mean)
    while product > least:
        count, product = count + 1, product * draw_uniform(stream)
    return count
