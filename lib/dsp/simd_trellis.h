// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Max-log BCJR on the trellis of the (133, 171) code. A state is the last six bits, the
// newest lowest, so states i and i + 32 lead to 2 i and 2 i + 1: a butterfly. Both
// polynomials have their first and last tap, so its straight branches (i to 2 i, and
// i + 32 to 2 i + 1) send one pair of bits, and its crossed branches the opposite pair.

#include "dsp/simd.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

class trellis_walk
{
public:
    trellis_walk()
    {
        for (std::size_t i = 0; i < trellis_states / 2; ++i) {
            d_first[i / lanes][i % lanes] = __builtin_parity(2 * i & 109) ? -0.5f : 0.5f;
            d_second[i / lanes][i % lanes] = __builtin_parity(2 * i & 79) ? -0.5f : 0.5f;
        }
    }

    void operator()(float* word, std::size_t steps, float* kept) const
    {
        metrics ahead = start(true);
        for (std::size_t first = 0; first < steps; first += trellis_window) {
            const std::size_t last = least(first + trellis_window, steps);
            for (std::size_t t = first; t < last; ++t) {
                std::memcpy(kept + (t - first) * trellis_states, &ahead, sizeof ahead);
                forward(ahead, word + 2 * t);
            }
            const std::size_t from = least(last + run_up, steps);
            metrics behind = start(from == steps);
            for (std::size_t t = from; t-- > last;)
                backward<false>(behind, nullptr, word + 2 * t);
            for (std::size_t t = last; t-- > first;)
                backward<true>(behind, kept + (t - first) * trellis_states, word + 2 * t);
        }
    }

private:
    static constexpr std::size_t half = trellis_states / 2 / lanes; // registers
    // Steps in which a wrong start is forgotten.
    static constexpr std::size_t run_up = 128;
    static constexpr float impossible = -1e9f;

    struct metrics {
        vf of[2 * half];
    };

    static std::size_t least(std::size_t a, std::size_t b) { return a < b ? a : b; }

    static metrics start(bool in_state_zero)
    {
        metrics m;
        for (vf& part : m.of)
            part = splat(in_state_zero ? impossible : 0);
        m.of[0][0] = 0;
        return m;
    }

    static float largest(vf a)
    {
        if constexpr (lanes > 8)
            a = larger(a, pick(a, a, lane ^ (8 % lanes)));
        if constexpr (lanes > 4)
            a = larger(a, pick(a, a, lane ^ (4 % lanes)));
        a = larger(a, pick(a, a, lane ^ 2));
        return larger(a, swapped(a))[0];
    }

    vf branch(std::size_t r, const float* pair) const
    {
        return d_first[r] * pair[0] + d_second[r] * pair[1];
    }

    // Each step takes off state 0's metric, which keeps the others small.
    void forward(metrics& m, const float* pair) const
    {
        constexpr vi zip = (lane >> 1) + (lane & 1) * int(lanes);
        const vf level = splat(m.of[0][0]);
        metrics next;
#pragma GCC unroll 8
        for (std::size_t r = 0; r < half; ++r) {
            const vf g = branch(r, pair), low = m.of[r], high = m.of[r + half];
            const vf even = larger(low + g, high - g) - level;
            const vf odd = larger(low - g, high + g) - level;
            next.of[2 * r] = pick(even, odd, zip);
            next.of[2 * r + 1] = pick(even, odd, zip + int(lanes / 2));
        }
        m = next;
    }

    template <bool Write>
    void backward(metrics& m, const float* ahead, float* pair) const
    {
        const vf level = splat(m.of[0][0]), none = splat(4 * impossible);
        vf zero[2] = { none, none }, one[2] = { none, none };
        metrics next;
#pragma GCC unroll 8
        for (std::size_t r = 0; r < half; ++r) {
            const vf g = branch(r, pair);
            const vf even = pick(m.of[2 * r], m.of[2 * r + 1], 2 * lane);
            const vf odd = pick(m.of[2 * r], m.of[2 * r + 1], 2 * lane + 1);
            next.of[r] = larger(even + g, odd - g) - level;
            next.of[r + half] = larger(even - g, odd + g) - level;
            if constexpr (Write) {
                const vf low = whole{ r * lanes }(ahead);
                const vf high = whole{ (r + half) * lanes }(ahead);
                const vf straight = larger(low + even, high + odd) + g;
                const vf crossed = larger(low + odd, high + even) - g;
                zero[0] = larger(zero[0], d_first[r] > 0 ? straight : crossed);
                one[0] = larger(one[0], d_first[r] > 0 ? crossed : straight);
                zero[1] = larger(zero[1], d_second[r] > 0 ? straight : crossed);
                one[1] = larger(one[1], d_second[r] > 0 ? crossed : straight);
            }
        }
        m = next;
        if constexpr (Write)
            for (int bit = 0; bit < 2; ++bit)
                pair[bit] = largest(zero[bit]) - largest(one[bit]);
    }

    vf d_first[half], d_second[half]; // half the sign of each bit on a straight branch
};

} // namespace
} // namespace gr::ddwave
