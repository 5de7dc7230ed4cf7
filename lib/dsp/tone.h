// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "dsp/types.h"

#include <algorithm>

namespace gr::ddwave {

//! out[i] = first exp(2 pi i frequency i). Each pass doubles what is there.
inline void tone(cf* out, cd first, double frequency, std::size_t n)
{
    constexpr std::size_t seed = 8;
    const cd step = phasor(frequency);
    cd leap = 1;
    for (std::size_t i = 0; i < std::min(n, seed); ++i, leap *= step)
        out[i] = cf(first * leap);
    for (std::size_t have = seed; have < n; have *= 2, leap *= leap) {
        const cf factor(leap);
        simd().combine(out + have, &out, &factor, 1, std::min(have, n - have));
    }
}

} // namespace gr::ddwave
