// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/simd.h"
#include "dsp/require.h"

#include <cstdlib>
#include <string>

namespace gr::ddwave {

const simd_kernels& simd_portable();
const simd_kernels& simd_avx2();
const simd_kernels& simd_avx512();

namespace {

const simd_kernels& choose()
{
    const char* variable = std::getenv("DDWAVE_SIMD");
    const std::string cap = variable && *variable ? variable : "avx512";
    require(cap == "portable" || cap == "avx2" || cap == "avx512",
            "DDWAVE_SIMD={} is unknown; choose portable, avx2 or avx512", cap);
#ifdef __x86_64__
    if (cap == "avx512" && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
        return simd_avx512();
    if (cap != "portable" && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma"))
        return simd_avx2();
#endif
    return simd_portable();
}

} // namespace

const simd_kernels& simd()
{
    static const simd_kernels& chosen = choose();
    return chosen;
}

} // namespace gr::ddwave
