// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Max-log BCJR on the trellis of the (133, 171) code. A state is the last six bits, the
// newest lowest, so states i and i + 32 lead to 2 i and 2 i + 1: a butterfly. Both
// polynomials have their first and last tap, so its straight branches (i to 2 i, and
// i + 32 to 2 i + 1) send one pair of bits, and its crossed branches the opposite pair.
//
// Each lane walks its own stretch of the word, so no metric ever changes its lane.

#include "dsp/simd.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

class trellis_walk
{
public:
    void operator()(float* word, std::ptrdiff_t steps, float* scratch) const
    {
        const std::ptrdiff_t windows = (steps - 1) / std::ptrdiff_t(window * lanes) + 1;
        const std::ptrdiff_t stretch = windows * window;
        metrics* const ahead = reinterpret_cast<metrics*>(scratch);
        metrics* const ends = ahead + window + 1; // the backward ones, of each window
        pair* const llrs = reinterpret_cast<pair*>(ends + windows) + run_up;
        for (std::size_t k = 0; k < lanes; ++k)
            for (std::ptrdiff_t t = -run_up, at = k * stretch + t; t < stretch + run_up;
                 ++t, ++at)
                for (int bit = 0; bit < 2; ++bit)
                    reinterpret_cast<float*>(&llrs[t][bit])[k] =
                        at >= 0 && at < steps ? word[2 * at + bit] : surely_zero;

        metrics turn[2] = {}; // an even step's, and an odd one's
        for (std::ptrdiff_t t = stretch + run_up - 1; t >= window; --t) {
            backward<false>(turn[~t & 1], turn[t & 1], turn[0], llrs[t]);
            if (t <= stretch && t % window == 0)
                ends[t / window - 1] = turn[0];
        }
        turn[0] = {};
        for (std::ptrdiff_t t = -run_up; t < 0; ++t)
            forward(turn[t & 1], turn[~t & 1], llrs[t]);
        ahead[window] = turn[0];
        for (std::ptrdiff_t w = 0; w < windows; ++w) {
            ahead[0] = ahead[window];
            for (std::ptrdiff_t t = 0; t < window; ++t)
                forward(ahead[t], ahead[t + 1], llrs[w * window + t]);
            turn[0] = ends[w];
            for (std::ptrdiff_t t = window - 1; t >= 0; --t)
                backward<true>(turn[~t & 1], turn[t & 1], ahead[t], llrs[w * window + t]);
        }
        for (std::ptrdiff_t k = 0, at = 0; at < steps; ++k)
            for (std::ptrdiff_t t = 0; t < stretch && at < steps; ++t, ++at)
                for (int bit = 0; bit < 2; ++bit)
                    word[2 * at + bit] = llrs[t][bit][k];
    }

private:
    static constexpr std::ptrdiff_t window = 32; // steps, whose metrics fit the cache
    // Steps in which a wrong start is forgotten.
    static constexpr std::ptrdiff_t run_up = 128;
    static constexpr float surely_zero = 1e9f; // the LLR of a bit outside the word
    static constexpr int half = trellis_states / 2;

    typedef float stored __attribute__((vector_size(4 * lanes), aligned(4), may_alias));
    using pair = stored[2];
    struct metrics {
        stored of[trellis_states];
    };
    static_assert(alignof(pair) == alignof(float) && alignof(metrics) == alignof(float));

    //! The bits on a butterfly's straight branches, the first lowest.
    static constexpr int sent(int i)
    {
        return __builtin_parity(2 * i & 109) + 2 * __builtin_parity(2 * i & 79);
    }

    //! By the bits sent. Each step takes off state 0's metric, which keeps all small.
    struct branches {
        vf of[4];

        branches(const metrics& m, const pair& llrs)
            : of{ -m.of[0], -m.of[0] - llrs[0], -m.of[0] - llrs[1],
                  -m.of[0] - llrs[0] - llrs[1] }
        {
        }
    };

    static void forward(const metrics& m, metrics& next, const pair& llrs)
    {
        const branches g(m, llrs);
#pragma GCC unroll 32
        for (int i = 0; i < half; ++i) {
            const vf straight = g.of[sent(i)], crossed = g.of[3 - sent(i)];
            const vf low = m.of[i], high = m.of[i + half];
            next.of[2 * i] = larger(low + straight, high + crossed);
            next.of[2 * i + 1] = larger(low + crossed, high + straight);
        }
    }

    template <bool Write>
    static void
    backward(const metrics& m, metrics& next, const metrics& ahead, pair& llrs)
    {
        const branches g(m, llrs);
        constexpr int run = Write ? 4 : 8;
        const vf none = splat(-1e30f);
        vf best[4] = { none, none, none, none };
        // In runs, or the compiler puts off the maxima until it is out of registers.
#pragma GCC unroll 1
        for (int first = 0; first < half; first += run) {
            const int flip = sent(first);
            vf own[4], top[4];
            for (int bits = 0; bits < 4; ++bits)
                own[bits] = g.of[bits ^ flip], top[bits] = best[bits ^ flip];
#pragma GCC unroll 8
            for (int k = 0; k < run; ++k) {
                const int i = first + k, straight = sent(k), crossed = 3 - straight;
                const vf even = m.of[2 * i], odd = m.of[2 * i + 1];
                const vf a = even + own[straight], b = odd + own[crossed];
                const vf c = even + own[crossed], d = odd + own[straight];
                next.of[i] = larger(a, b);
                next.of[i + half] = larger(c, d);
                if constexpr (Write) {
                    const vf low = ahead.of[i], high = ahead.of[i + half];
                    top[straight] = larger(top[straight], larger(low + a, high + d));
                    top[crossed] = larger(top[crossed], larger(low + b, high + c));
                }
            }
            for (int bits = 0; Write && bits < 4; ++bits)
                best[bits ^ flip] = top[bits];
        }
        if constexpr (Write) {
            llrs[0] = larger(best[0], best[2]) - larger(best[1], best[3]);
            llrs[1] = larger(best[0], best[1]) - larger(best[2], best[3]);
        }
    }
};

} // namespace
} // namespace gr::ddwave
