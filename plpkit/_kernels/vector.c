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
#define HAVE_WIDE_LOOPS
#define LOOP(name) name##_avx2
#define LOOP_TARGET __attribute__((target("avx2,fma")))
#define LOOP_LABEL "avx2"
#include "loops.h"
#undef LOOP
#undef LOOP_TARGET
#undef LOOP_LABEL

#define LOOP(name) name##_avx512
#define LOOP_TARGET __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#define LOOP_LABEL "avx512"
#include "loops.h"
#endif

const PlpLoops *plp_choose_loops(int widest)
{
#ifdef HAVE_WIDE_LOOPS
    if (widest >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        int has_avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
        return widest >= 512 && has_avx512 ? &loops_avx512 : &loops_avx2;
    }
#endif
    return &loops_portable;
}
