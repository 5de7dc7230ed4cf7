// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A FIR filter with real taps. Its loads cannot be aligned, and are what it waits for, so
// each serves all the taps that lie a whole number of registers apart.

#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

constexpr int chains = 8; //!< registers of output at a time

//! sums[c] += sum_j weight(j) in[(c - j) width], highest j first.
template <int Count, class Weight>
inline __attribute__((always_inline)) void
add_spaced_taps(vf (&sums)[chains], const std::complex<float>* in, Weight weight)
{
    vf weights[Count];
    for (int j = 0; j < Count; ++j)
        weights[j] = weight(j);
#pragma GCC unroll 16
    for (int at = 1 - Count; at < chains; ++at) {
        const vf x = whole{ 0 }(in + at * int(width));
#pragma GCC unroll 4
        for (int j = 0; j < Count; ++j)
            if (at + j >= 0 && at + j < chains)
                sums[at + j] = mul_add(weights[j], x, sums[at + j]);
    }
}

//! Calls add(first, count) for runs of up to three taps, \p Apart apart, that cover all.
template <std::size_t Apart = width, class Add>
inline __attribute__((always_inline)) void spaced_runs(std::size_t taps, Add add)
{
    for (std::size_t r = 0; r < Apart; ++r) {
        std::size_t k = r;
        for (; k + 2 * Apart < taps; k += 3 * Apart)
            add(k, constant<3>{});
        if (k + Apart < taps)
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
                add_spaced_taps<run>(sums, in + i - k,
                                     [=](int j) { return splat(taps[k + j * width]); });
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

//! Four floats, over and over.
inline vf repeated(const float* four)
{
#if defined(__AVX512F__)
    return _mm512_maskz_broadcast_f32x4(0xffff, _mm_loadu_ps(four));
#elif defined(__AVX2__)
    return _mm256_broadcast_ps(reinterpret_cast<const __m128*>(four));
#else
    vf all;
    for (std::size_t at = 0; at < lanes; at += 4)
        std::memcpy(reinterpret_cast<float*>(&all) + at, four, 4 * sizeof(float));
    return all;
#endif
}

//! Even and odd samples meet their own taps side by side, and are added only at the end.
inline void filter_and_halve(std::complex<float>* out,
                             const std::complex<float>* in,
                             const float* taps,
                             std::size_t count, // of pairs
                             std::complex<float> factor,
                             std::complex<float> offset,
                             std::size_t n)
{
    constexpr std::size_t step = width / 2; // outputs in a register of samples
    const auto finish = [=](vf early, vf late) {
        // Moves within four lanes are the quick ones, so only one goes further.
        constexpr vi even = (lane & ~2) + (lane & 2) * int(width), pair = lane >> 1;
        constexpr vi order = (pair % int(step) * 2 + pair / int(step)) * 2 + (lane & 1);
        const vf mixed = pick(early, late, even) + pick(early, late, even + 2);
        return times(factor, pick(mixed, mixed, order)) - splat(offset);
    };
    // Pair k counts back from the last.
    const auto pair = [=](std::size_t k) { return repeated(taps + 4 * (count - 1 - k)); };
    in += 2 * (count - 1);
    std::size_t i = 0;
    for (; i + chains * step <= n; i += chains * step) {
        vf sums[chains]{};
        spaced_runs<step>(
            count, [&](std::size_t k, auto run) __attribute__((always_inline)) {
                add_spaced_taps<run>(sums, in + 2 * (i - k),
                                     [=](int j) { return pair(k + j * step); });
            });
#pragma GCC unroll 4
        for (int c = 0; c < chains; c += 2)
            whole{ i + c * step }.put(out, finish(sums[c], sums[c + 1]));
    }
    const auto one_register = [=](auto at) {
        vf sums[2]{};
        for (std::size_t c = 0; c < 2 && at.i + c * step < n; ++c) {
            const std::size_t first = at.i + c * step, left = n - first;
            spaced_runs<step>(count, [&](std::size_t k, std::size_t run) {
                while (run-- > 0) {
                    const auto x = in + 2 * (first - k - run * step);
                    sums[c] = mul_add(
                        pair(k + run * step),
                        left < step ? rest{ 0, 2 * left }(x) : whole{ 0 }(x), sums[c]);
                }
            });
        }
        at.put(out, finish(sums[0], sums[1]));
    };
    each(n, one_register, i);
}

} // namespace
} // namespace gr::ddwave
