// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A FIR filter with real taps. Its loads cannot be aligned, and are what it waits for, so
// each serves all the taps that lie a whole number of registers apart.

#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

constexpr int chains = 8; //!< registers of output at a time

//! sums[c] += sum_j taps[j width] in[(c - j) width], highest j first.
template <int Count>
inline __attribute__((always_inline)) void
add_spaced_taps(vf (&sums)[chains], const std::complex<float>* in, const float* taps)
{
    vf weights[Count];
    for (int j = 0; j < Count; ++j)
        weights[j] = splat(taps[j * width]);
#pragma GCC unroll 16
    for (int at = 1 - Count; at < chains; ++at) {
        const vf x = whole{ 0 }(in + at * int(width));
#pragma GCC unroll 4
        for (int j = 0; j < Count; ++j)
            if (at + j >= 0 && at + j < chains)
                sums[at + j] = mul_add(weights[j], x, sums[at + j]);
    }
}

//! Calls add(first, count) for runs of up to three taps, `width` apart, that cover all.
template <class Add>
inline __attribute__((always_inline)) void spaced_runs(std::size_t taps, Add add)
{
    for (std::size_t r = 0; r < width; ++r) {
        std::size_t k = r;
        for (; k + 2 * width < taps; k += 3 * width)
            add(k, constant<3>{});
        if (k + width < taps)
            add(k, constant<2>{});
        else if (k < taps)
            add(k, constant<1>{});
    }
}

inline void filter(std::complex<float>* out,
                   const std::complex<float>* in,
                   const float* taps,
                   std::size_t count,
                   bool add,
                   std::size_t n)
{
    std::size_t i = 0;
    for (; i + chains * width <= n; i += chains * width) {
        vf sums[chains];
#pragma GCC unroll 8
        for (int c = 0; c < chains; ++c)
            sums[c] = add ? whole{ i + c * width }(out) : vf{};
        spaced_runs(
            count, [&](std::size_t k, auto run) __attribute__((always_inline)) {
                add_spaced_taps<run>(sums, in + i - k, taps + k);
            });
#pragma GCC unroll 8
        for (int c = 0; c < chains; ++c)
            whole{ i + c * width }.put(out, sums[c]);
    }
    // The rest adds its taps in the same order, so that it rounds alike.
    const auto one_register = [=](auto at) {
        vf sum = add ? at(out) : vf{};
        spaced_runs(count, [&](std::size_t k, std::size_t run) {
            while (run-- > 0)
                sum =
                    mul_add(splat(taps[k + run * width]), at(in - k - run * width), sum);
        });
        at.put(out, sum);
    };
    each(n, one_register, i);
}

} // namespace
} // namespace gr::ddwave
