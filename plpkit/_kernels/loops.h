/* The loops that vector.h describes, in plain C shaped for the compiler's vectoriser.
   vector.c includes this file once per instruction set. */

#define ELEMENTWISE(name)                                        \
    LOOP_TARGET static void LOOP(name)(double *x, ptrdiff_t n)   \
    {                                                            \
        for (ptrdiff_t i = 0; i < n; i++)                        \
            x[i] = inline_##name(x[i]);                          \
    }
ELEMENTWISE(exp)
ELEMENTWISE(expm1)
ELEMENTWISE(log)
ELEMENTWISE(log1p)
#undef ELEMENTWISE

LOOP_TARGET static double LOOP(dot)(const double *x, const double *y, ptrdiff_t n)
{
    double total = 0.0;
    ptrdiff_t whole = n - n % PLP_LANES;
    if (whole) {
        double sums[PLP_LANES], quarters[4];
        for (int lane = 0; lane < PLP_LANES; lane++)
            sums[lane] = x[lane] * y[lane];
        const double *a = x + PLP_LANES, *b = y + PLP_LANES;
        for (; a < x + whole; a += PLP_LANES, b += PLP_LANES)
            for (int lane = 0; lane < PLP_LANES; lane++)
                sums[lane] += a[lane] * b[lane];
        for (int lane = 0; lane < 4; lane++)
            quarters[lane] = (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
        total = (quarters[0] + quarters[2]) + (quarters[1] + quarters[3]);
    }
    for (ptrdiff_t i = whole; i < n; i++)
        total += x[i] * y[i];
    return total;
}

/* A sum of logarithms is the logarithm of a product, which costs one multiplication and one
   integer addition a row. A block is read as four quarters, each with a factor for every lane. */
#define QUARTER (PLP_BLOCK / 4)
/* A lane grows by less than 2^4 a block, so this many blocks cannot overflow it. */
#define BLOCKS_PER_FOLD 128

LOOP_TARGET static int LOOP(multiply_sorted)(const double *time, ptrdiff_t n_blocks,
                                             PlpProduct *product)
{
    PlpProduct result = *product;
    for (ptrdiff_t done = 0; done < n_blocks; done += BLOCKS_PER_FOLD) {
        ptrdiff_t count = n_blocks - done < BLOCKS_PER_FOLD ? n_blocks - done : BLOCKS_PER_FOLD;
        double lanes[QUARTER];
        uint64_t biased = 0, unsorted = 0;
        for (int i = 0; i < QUARTER; i++)
            lanes[i] = 1.0;
        for (ptrdiff_t block = 0; block < count; block++, time += PLP_BLOCK) {
            plp_prefetch_next_block(time);
            for (ptrdiff_t i = 0; i < QUARTER; i++) {
                double factor = 1.0;
                for (int quarter = 0; quarter < 4; quarter++) {
                    ptrdiff_t row = i + quarter * QUARTER;
                    unsorted |= time[row] >= time[row - 1] ? 0 : UINT64_MAX;
                    biased += biased_exponent_of(time[row]);
                    factor *= mantissa_of(time[row]);
                }
                lanes[i] *= factor;
            }
        }
        if (unsorted)
            return 0;
        for (int i = 0; i < QUARTER; i++) {
            biased += biased_exponent_of(lanes[i]);
            lanes[i] = mantissa_of(lanes[i]);
        }
        for (int half = QUARTER / 2; half >= 4; half /= 2)
            for (int i = 0; i < half; i++)
                lanes[i] *= lanes[i + half];
        double mantissa = result.mantissa * (lanes[0] * lanes[1]) * (lanes[2] * lanes[3]);
        biased += biased_exponent_of(mantissa);
        result.mantissa = mantissa_of(mantissa);
        result.exponent += (double)biased - EXPONENT_BIAS * (count * PLP_BLOCK + QUARTER + 1.0);
    }
    *product = result;
    return 1;
}

#undef QUARTER
#undef BLOCKS_PER_FOLD

LOOP_TARGET static int LOOP(chain)(const double *start, const double *gap, double tolerance,
                                   double *restrict stop)
{
    uint64_t broken = 0;
    plp_prefetch_next_block(start);
    plp_prefetch_next_block(gap);
    for (ptrdiff_t i = 0; i < PLP_BLOCK; i++) {
        double before = start[i - 1] + gap[i - 1];
        stop[i] = start[i] + gap[i];
        broken |= (fabs(start[i] - before) < tolerance * before ? 0 : UINT64_MAX) | to_bits(gap[i]);
    }
    /* The top bit is set by a break in the chain, or by the sign of a gap. */
    return !(broken >> 63) && stop[PLP_BLOCK - 1] < INFINITY;
}

LOOP_TARGET static void LOOP(interval_moments)(double beta, const double *log_stop,
                                               const double *width, double *restrict share,
                                               double *restrict mean, double *restrict variance,
                                               ptrdiff_t n)
{
    /* Two loops, because each then keeps its constants in registers. */
    for (ptrdiff_t i = 0; i < n; i++)
        share[i] = -inline_expm1(-beta * width[i]);

    double inverse = 1.0 / beta;
    for (ptrdiff_t i = 0; i < n; i++) {
        double x = beta * width[i];
        x = x < -EXP_LOWEST ? x : -EXP_LOWEST;
        double x2 = x * x, ratio = x / share[i], remainder = ratio * (1.0 - share[i]);
        /* The closed forms cancel in a narrow interval, where the Bernoulli series take over. */
        double depth_series = x * (1.0 / 2 - x * (1.0 / 12 - x2 * (1.0 / 720 - x2 * (1.0 / 30240
                              - x2 * (1.0 / 1209600)))));
        double spread_series = x2 * (1.0 / 12 - x2 * (1.0 / 240 - x2 * (1.0 / 6048
                               - x2 * (1.0 / 172800))));
        double depth = x < 0.1 ? depth_series : 1.0 - remainder;
        double spread = x < 0.1 ? spread_series : 1.0 - remainder * ratio;
        mean[i] = log_stop[i] - depth * inverse;
        variance[i] = spread * inverse * inverse;
    }
}

/* Both expansions run a group of lanes until its slowest has converged. NaN counts as done. */

LOOP_TARGET static void LOOP(gamma_series)(const double *restrict a, double *restrict u,
                                           ptrdiff_t n)
{
    for (; n > 0; n -= PLP_LANES, a += PLP_LANES, u += PLP_LANES) {
        double term[PLP_LANES], sum[PLP_LANES];
        for (int lane = 0; lane < PLP_LANES; lane++)
            term[lane] = sum[lane] = 1.0;
        uint64_t busy = 1;
        for (double k = 1.0; busy; k += 2.0) {
            busy = 0;
            KEEP_LOOP
            for (int lane = 0; lane < PLP_LANES; lane++) {
                double next = a[lane] + (k + 1.0);
                double shared = term[lane] * (u[lane] / ((a[lane] + k) * next));
                term[lane] = shared * u[lane];
                sum[lane] += shared * next + term[lane];
                busy |= term[lane] > DBL_EPSILON / 4 * sum[lane] ? UINT64_MAX : 0;
            }
        }
        memcpy(u, sum, sizeof sum);
    }
}

LOOP_TARGET static void LOOP(gamma_fraction)(const double *restrict a, double *restrict u,
                                             ptrdiff_t n)
{
    for (; n > 0; n -= PLP_LANES, a += PLP_LANES, u += PLP_LANES) {
        /* Legendre's fraction in powers of 1/u, by the recurrence for its convergents top/bottom.
           `change` is the determinant of two successive ones, which measures their distance. */
        double inverse[PLP_LANES], change[PLP_LANES];
        double top[2][PLP_LANES], bottom[2][PLP_LANES];
        for (int lane = 0; lane < PLP_LANES; lane++) {
            inverse[lane] = 1.0 / u[lane];
            top[0][lane] = 0.0;
            top[1][lane] = bottom[0][lane] = change[lane] = 1.0;
            bottom[1][lane] = 1.0 + (1.0 - a[lane]) * inverse[lane];
        }
        uint64_t busy = 1;
        for (double k = 1.0; busy; k += 2.0) {
            busy = 0;
            KEEP_LOOP
            for (int lane = 0; lane < PLP_LANES; lane++) {
                for (int older = 0; older < 2; older++) {
                    double step = k + older, v = inverse[lane];
                    double numerator = (step * v) * ((a[lane] - step) * v);
                    double denominator = 1.0 + (2.0 * step + 1.0 - a[lane]) * v;
                    top[older][lane] =
                        denominator * top[!older][lane] + numerator * top[older][lane];
                    bottom[older][lane] =
                        denominator * bottom[!older][lane] + numerator * bottom[older][lane];
                    change[lane] *= numerator;
                }
                double size = top[1][lane] * bottom[0][lane];
                busy |= fabs(change[lane]) > DBL_EPSILON / 2 * fabs(size) ? UINT64_MAX : 0;
            }
        }
        for (int lane = 0; lane < PLP_LANES; lane++)
            u[lane] = inverse[lane] * top[1][lane] / bottom[1][lane];
    }
}

static const PlpLoops LOOP(loops) = {
    .name = LOOP_LABEL,
    .exp = LOOP(exp),
    .expm1 = LOOP(expm1),
    .log = LOOP(log),
    .log1p = LOOP(log1p),
    .dot = LOOP(dot),
    .multiply_sorted = LOOP(multiply_sorted),
    .chain = LOOP(chain),
    .interval_moments = LOOP(interval_moments),
    .gamma_series = LOOP(gamma_series),
    .gamma_fraction = LOOP(gamma_fraction),
};
