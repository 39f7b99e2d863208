/* The loops that gain from vector instructions, behind one table of function pointers. */
#ifndef PLPKIT_VECTOR_H
#define PLPKIT_VECTOR_H

#include <stddef.h>
#include <stdint.h>

#define PLP_LEAST_SHAPE 1e-100

enum {
    PLP_BLOCK = 256, /* rows at a time: scratch arrays of this size stay in the first cache */
    PLP_LANES = 16   /* independent accumulators, enough to hide the latency of an addition */
};

/* The processor foresees one steady stream, but not several that are read a block at a time.
   A prefetch never faults; its address is summed as an integer, since it may lie past the end. */
static inline void plp_prefetch_next_block(const double *block)
{
#ifdef __GNUC__
    for (size_t offset = 0; offset < PLP_BLOCK * sizeof(double); offset += 64)
        __builtin_prefetch((const void *)((uintptr_t)block + PLP_BLOCK * sizeof(double) + offset));
#endif
}

/* A product of any size, as mantissa * 2^exponent. */
typedef struct {
    double mantissa;
    double exponent;
} PlpProduct;

/* The nodes of the filter in drift.pxi, with the clock's rise and the hazard over the latest row. */
typedef struct {
    ptrdiff_t size;
    const double *beta, *memory, *log_memory;
    double *a, *b, *log_b, *rise, *hazard;
} PlpNodes;

/* Futures of a level that wanders, as in drift.pxi. Times are on each path's own clock. */
typedef struct {
    uint64_t stream[PLP_BLOCK];
    double memory[PLP_BLOCK], a[PLP_BLOCK], b[PLP_BLOCK], arrival[PLP_BLOCK], until[PLP_BLOCK];
} PlpPaths;

/* SplitMix64. */
static inline uint64_t plp_next_bits(uint64_t *stream)
{
    uint64_t bits = *stream += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94D049BB133111EB);
    return bits ^ (bits >> 31);
}

typedef struct {
    const char *name;

    /* Elementwise, in place. exp and expm1 treat results below 1e-307 as 0. */
    void (*exp)(double *x, ptrdiff_t n);
    void (*expm1)(double *x, ptrdiff_t n);
    void (*log)(double *x, ptrdiff_t n);
    void (*log1p)(double *x, ptrdiff_t n);

    double (*dot)(const double *x, const double *y, ptrdiff_t n);
    void (*multiply)(const double *x, const double *y, double *out, ptrdiff_t n);

    /* Write beta * log_stop + coef . z, or -infinity where the width is 0. z has `count` columns,
       `stride` apart. Returns the greatest, to about six digits. */
    double (*exponents)(double beta, const double *log_stop, const double *width,
                        const double *coef, const double *z, ptrdiff_t stride, ptrdiff_t count,
                        double *out, ptrdiff_t n);

    /* Multiply in n_blocks * PLP_BLOCK times. Returns 0, leaving `product` as it was, unless each
       is at least the one before. time[-1] is read and must be a positive normal number. */
    int (*multiply_sorted)(const double *time, ptrdiff_t n_blocks, PlpProduct *product);

    /* Likewise for the stops, start + gap, of one block of spells. Returns 1 only if no gap is
       negative and each spell starts where the one before stops. Reads start[-1] and gap[-1]. */
    int (*multiply_chained)(const double *start, const double *gap, double tolerance,
                            PlpProduct *product, double *length);

    /* For intervals of log age (log_stop - width, log_stop] under the density exp(beta * log age):
       beta times the integral relative to exp(beta * log_stop), then the mean and the variance. */
    void (*interval_moments)(double beta, const double *log_stop, const double *width,
                             double *share, double *mean, double *variance, ptrdiff_t n);

    /* In place on u; n is a multiple of PLP_LANES. The series is sum(u^k / ((a+1)...(a+k))) and
       the continued fraction is exp(u) * u^-a * Gamma(a, u). */
    void (*gamma_series)(const double *a, double *u, ptrdiff_t n);
    void (*gamma_fraction)(const double *a, double *u, ptrdiff_t n);

    /* Rescale the clock to the end of a row, whose log age is so far past that of its start and of
       the last row's end, and discount if that is due. log_b then includes the rise; b does not.
       `is_near` says that the two are the same, and small enough for the rise to give the scale. */
    void (*advance_nodes)(const PlpNodes *nodes, double since_start, double since_last, int is_near,
                          int is_due);

    /* Draw the next failure on each of the first n paths. Returns whether any is now past `until`. */
    int (*draw_gaps)(PlpPaths *paths, ptrdiff_t n);
} PlpLoops;

/* The fastest loops that this processor runs, with vectors of at most so many bits. */
const PlpLoops *plp_choose_loops(int widest);

#endif
