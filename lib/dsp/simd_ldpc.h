// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Layered min-sum decoding in 16 bits, a register of checks at a time.
//
// A column's posteriors are kept at the shift of the edge that last wrote them, and twice
// in a row, so that the next edge reads them at its own shift with plain loads.

#include "dsp/simd.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

using vs = std::int16_t __attribute__((vector_size(4 * lanes)));
constexpr int shorts = 2 * lanes;
static_assert(ldpc_widest % shorts == 0);

inline vs load(const std::int16_t* from)
{
    vs v;
    std::memcpy(&v, from, sizeof v);
    return v;
}
inline void store(std::int16_t* to, vs v) { std::memcpy(to, &v, sizeof v); }
inline vs smaller(vs a, vs b) { return a < b ? a : b; }
inline vs larger(vs a, vs b) { return a > b ? a : b; }
inline vs magnitude(vs a) { return a < 0 ? -a : a; }

//! What sum-product makes of two sizes, a <= b: a, less a correction that is ln(1 + e^-x)
//! at their difference and at their sum. A line stands for that curve.
inline vs box_plus(vs a, vs b)
{
    constexpr std::int16_t at_zero = ldpc_unit * 5 / 8; // nearly ln 2
    return a - larger(at_zero - ((b - a) >> 2), vs{}) +
           larger(at_zero - ((b + a) >> 2), vs{});
}

//! Updates one row's messages and its columns' posteriors. \p fresh: there are no
//! messages yet.
template <bool Fresh>
inline void update_row(const ldpc_layers& code,
                       const ldpc_layers::edge* edges,
                       int degree,
                       std::int16_t* posteriors,
                       std::int16_t* messages)
{
    constexpr std::int16_t max_llr = 700; // an LLR of 22: no error rate can show more
    struct checks {
        vs signs, least, to_least, to_others;
    } found[ldpc_largest_z / shorts];
    const int z = code.z, stride = code.stride, count = (z + shorts - 1) / shorts;
    // What each other bit takes away.
    const std::int16_t offset = degree * ldpc_unit / 128;

    for (int r = 0; r < count; ++r) {
        vs signs{}, least = max_llr + vs{}, second = least, third = least;
        for (int e = 0; e < degree; ++e) {
            std::int16_t* message = messages + e * stride + r * shorts;
            vs told = load(posteriors + edges[e].in_turn + r * shorts);
            if constexpr (!Fresh)
                told -= load(message);
            store(message, told);
            const vs size = magnitude(told);
            signs ^= told;
            third = smaller(third, larger(second, size));
            second = smaller(second, larger(least, size));
            least = smaller(least, size);
        }
        // The three least sure bits stand for all, and the offset for the rest.
        const vs without = larger(box_plus(second, third), vs{});
        const vs with = box_plus(smaller(least, without), larger(least, without));
        found[r] = { signs, least, larger(without - offset, vs{}),
                     larger(with - offset, vs{}) };
    }
    // Downwards, so that the second copy overwrites what the last register spills.
    for (int r = count - 1; r >= 0; --r) {
        const checks own = found[r];
        for (int e = 0; e < degree; ++e) {
            std::int16_t* message = messages + e * stride + r * shorts;
            const vs told = load(message), flip = (told ^ own.signs) >> 15;
            const vs size = magnitude(told) == own.least ? own.to_least : own.to_others;
            const vs answer = (size ^ flip) - flip;
            std::int16_t* posterior = posteriors + edges[e].start + r * shorts;
            store(message, answer);
            store(posterior, told + answer);
            store(posterior + z, told + answer);
        }
    }
}

inline bool all_checks_hold(const ldpc_layers& code, const std::int16_t* posteriors)
{
    vs numbers;
    for (int i = 0; i < shorts; ++i)
        numbers[i] = i;
    const ldpc_layers::edge* edges = code.edges;
    for (int row = 0; row < code.rows; edges += code.degrees[row++]) {
        vs failed{};
        for (int i = 0; i < code.z; i += shorts) {
            vs signs{};
            for (int e = 0; e < code.degrees[row]; ++e)
                signs ^= load(posteriors + edges[e].at_rest + i);
            failed |= signs & (numbers < std::int16_t(code.z - i));
        }
        const pairs words = pairs(failed >> 15);
        for (std::size_t k = 0; k < width; ++k)
            if (words[k] != 0)
                return false;
    }
    return true;
}

inline void decode_layers(const ldpc_layers& code,
                          std::int16_t* posteriors,
                          std::int16_t* messages,
                          int iterations)
{
    for (int iteration = 0; iteration < iterations; ++iteration) {
        for (int row = 0, edge = 0; row < code.rows; edge += code.degrees[row++])
            (iteration == 0 ? update_row<true>
                            : update_row<false>)(code, code.edges + edge,
                                                 code.degrees[row], posteriors,
                                                 messages + edge * code.stride);
        if (all_checks_hold(code, posteriors))
            return;
    }
}

} // namespace
} // namespace gr::ddwave
