/* The loops that gain from vector instructions, behind one table of function pointers. */
#ifndef PLPKIT_VECTOR_H
#define PLPKIT_VECTOR_H

#include <stddef.h>
#include <stdint.h>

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

typedef struct {
    const char *name;

    /* Elementwise, in place. exp and expm1 treat results below 1e-307 as 0. */
    void (*exp)(double *x, ptrdiff_t n);
    void (*expm1)(double *x, ptrdiff_t n);
    void (*log)(double *x, ptrdiff_t n);
    void (*log1p)(double *x, ptrdiff_t n);

    double (*dot)(const double *x, const double *y, ptrdiff_t n);
    /* Multiply in n_blocks * PLP_BLOCK times. Returns 0, leaving `product` as it was, unless each
       is at least the one before. time[-1] is read and must be a positive normal number. */
    int (*multiply_sorted)(const double *time, ptrdiff_t n_blocks, PlpProduct *product);

    /* Write the stops of one block of spells. Returns 1 only if they are finite, no gap is negative,
       and each spell starts where the one before stops. Reads start[-1] and gap[-1]. */
    int (*chain)(const double *start, const double *gap, double tolerance, double *stop);

    /* For intervals of log age (log_stop - width, log_stop] under the density exp(beta * log age):
       beta times the integral relative to exp(beta * log_stop), then the mean and the variance. */
    void (*interval_moments)(double beta, const double *log_stop, const double *width,
                             double *share, double *mean, double *variance, ptrdiff_t n);

    /* In place on u, to the next multiple of PLP_LANES. The series is sum(u^k / ((a+1)...(a+k)))
       and the continued fraction is exp(u) * u^-a * Gamma(a, u). */
    void (*gamma_series)(const double *a, double *u, ptrdiff_t n);
    void (*gamma_fraction)(const double *a, double *u, ptrdiff_t n);

} PlpLoops;

/* The fastest loops that this processor runs, with vectors of at most so many bits. */
const PlpLoops *plp_choose_loops(int widest);

#endif
