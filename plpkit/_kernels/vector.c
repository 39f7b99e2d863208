/* Compile loops.h once per instruction set, and choose among the copies at run time. */
#include "vector.h"

#include "elementary.h"

#define LOOP(name) name##_portable
#define LOOP_TARGET
#define LOOP_LABEL "portable"
#include "loops.h"
#undef LOOP
#undef LOOP_TARGET
#undef LOOP_LABEL

/* Elsewhere the portable copy already uses the baseline vectors, such as NEON on 64-bit ARM. */
#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_AVX2_LOOPS
#define LOOP(name) name##_avx2
#define LOOP_TARGET __attribute__((target("avx2,fma")))
#define LOOP_LABEL "avx2"
#include "loops.h"
#endif

const PlpLoops *plp_choose_loops(int portable)
{
    if (portable)
        return &loops_portable;
#ifdef HAVE_AVX2_LOOPS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &loops_avx2;
#endif
    return &loops_portable;
}
