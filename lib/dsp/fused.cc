// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fused.h"
#include "dsp/simd.h"

#include <string_view>

namespace gr::ddwave {

const fused_kernels& fused_portable();
const fused_kernels& fused_avx2();
const fused_kernels& fused_avx512();

const fused_kernels& fused()
{
    static const fused_kernels& chosen = []() -> const fused_kernels& {
#ifdef __x86_64__
        if (const std::string_view name = simd().name(); name != "portable")
            return name == "avx2" ? fused_avx2() : fused_avx512();
#endif
        return fused_portable();
    }();
    return chosen;
}

} // namespace gr::ddwave
