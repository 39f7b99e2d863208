/* exp and log without branches or tables, so that a compiler can vectorise a loop around them.
   The C library's own are calls, which stop that. These are good to two units in the last place. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST)
#error "plpkit needs exact rounding. Remove -ffast-math, -Ofast or /fp:fast from the compiler's flags."
#endif

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
/* Unrolled, a short loop would no longer look like one to the vectoriser. */
#define KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#define INLINE static __forceinline
#define restrict __restrict
#endif

#define MANTISSA_BITS 52
#define EXPONENT_BIAS 1023
#define MANTISSA_MASK ((UINT64_C(1) << MANTISSA_BITS) - 1)
/* log(2) in two parts; a multiple of the short first one is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 0x1.71547652b82fep0
#define SQRT_HALF 0x1.6a09e667f3bcdp-1
/* Adding this rounds to a whole number, which then sits in the lowest bits. */
#define ROUNDER 0x1.8p52
#define EXP_LOWEST (-707.0)
#define EXP_HIGHEST 710.0

INLINE uint64_t to_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* In [1, 2), for a positive normal number. */
INLINE double mantissa_of(double x)
{
    return from_bits((to_bits(x) & MANTISSA_MASK) | to_bits(1.0));
}

INLINE uint64_t biased_exponent_of(double x)
{
    return to_bits(x) >> MANTISSA_BITS;
}

/* Write exp(x) as 2 * half_scale * (1 + result); the halving keeps 2^1024 out of the way. */
INLINE double reduce_exp(double x, double *half_scale)
{
    x = x < EXP_LOWEST ? EXP_LOWEST : x;
    x = x > EXP_HIGHEST ? EXP_HIGHEST : x;
    double rounded = x * LOG2_E + ROUNDER;
    double k = rounded - ROUNDER;
    double r = x - k * LN2_HIGH - k * LN2_LOW;
    *half_scale = from_bits((to_bits(rounded) + EXPONENT_BIAS - 1) << MANTISSA_BITS);

    /* Taylor's series for |r| <= log(2) / 2, in groups that do not wait for each other. */
    double r2 = r * r, r4 = r2 * r2;
    double low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    double middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    double high = (1.0 / 3628800 + r * (1.0 / 39916800))
                  + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800.0));
    return r + r2 * (low + r4 * (middle + r4 * high));
}

INLINE double inline_exp(double x)
{
    double half_scale, excess = reduce_exp(x, &half_scale);
    return x < EXP_LOWEST ? 0.0 : 2.0 * (half_scale + half_scale * excess);
}

INLINE double inline_expm1(double x)
{
    double half_scale, excess = reduce_exp(x, &half_scale);
    return 2.0 * ((half_scale - 0.5) + half_scale * excess);
}

INLINE double inline_log(double x)
{
    /* x = 2^k * (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). */
    double normal = x < DBL_MIN ? x * 0x1p54 : x;
    double bias = x < DBL_MIN ? ROUNDER + EXPONENT_BIAS + 54 : ROUNDER + EXPONENT_BIAS;
    uint64_t shifted = to_bits(normal) + (to_bits(1.0) - to_bits(SQRT_HALF));
    double k = from_bits(to_bits(ROUNDER) + (shifted >> MANTISSA_BITS)) - bias;
    double f = from_bits((shifted & MANTISSA_MASK) + to_bits(SQRT_HALF)) - 1.0;

    /* log(1 + f) = 2 * atanh(s), and 2 * s = f - s * f. */
    double s = f / (2.0 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    double middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    double high = 2.0 / 19 + z * (2.0 / 21);
    double series = z * (low + z4 * (middle + z4 * high));
    double result = k * LN2_HIGH + ((f - s * (f - series)) + k * LN2_LOW);

    result = x < INFINITY ? result : x;
    result = x == 0.0 ? -INFINITY : result;
    return x < 0.0 ? NAN : result;
}

INLINE double inline_log1p(double x)
{
    double sum = 1.0 + x;
    double lost = (x - (sum - 1.0)) / sum;
    return inline_log(sum) + (lost == lost ? lost : 0.0);
}
