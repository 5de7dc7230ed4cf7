// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fused.h"
#include "dsp/simd.h"

#include <string_view>

namespace gr::ddwave {

const fused_kernels& fused_portable();
const fused_kernels& fused_avx2();

const fused_kernels& fused()
{
    static const fused_kernels& chosen = []() -> const fused_kernels& {
#ifdef __x86_64__
        // The AVX-512 build of these loops is left out until the tests have run on it.
        if (std::string_view(simd().name()) != "portable")
            return fused_avx2();
#endif
        return fused_portable();
    }();
    return chosen;
}

} // namespace gr::ddwave
