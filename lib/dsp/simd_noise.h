// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Gaussian noise as a pure function of a seed and a sample number.

#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

//! Threefry-2x32 with 20 rounds (Salmon et al., 2011): a counter in, 64 random bits out.
inline void threefry(vu& a, vu& b, std::uint64_t seed)
{
    constexpr int rotations[8] = { 13, 15, 26, 6, 17, 29, 16, 24 };
    const std::uint32_t low = seed, high = seed >> 32;
    const std::uint32_t keys[3] = { low, high, low ^ high ^ 0x1bd11bda };
    a += keys[0];
    b += keys[1];
#pragma GCC unroll 20
    for (unsigned round = 0; round < 20; ++round) {
        const int by = rotations[round % 8];
        a += b;
        b = (b << by | b >> (32 - by)) ^ a;
        if (round % 4 == 3) {
            const unsigned injection = round / 4 + 1;
            a += keys[injection % 3];
            b += keys[(injection + 1) % 3] + injection;
        }
    }
}

//! ln x for normal, positive x, by the series of atanh.
inline vf logarithm(vf x)
{
    const vi exponent = (vi(x) - 0x3f3504f3) >> 23; // leaves a mantissa near 1
    const vf mantissa = vf(vu(x) - (vu(exponent) << 23));
    const vf z = (mantissa - 1) / (mantissa + 1), z2 = z * z;
    const vf series = z * (2 + z2 * (2.f / 3 + z2 * (2.f / 5 + z2 * (2.f / 7))));
    return mul_add(to_float(exponent), splat(0.69314718f), series);
}

//! Box-Muller: unit-power noise for samples first to first + lanes, in two registers.
inline void gaussian(std::uint64_t seed, std::uint64_t first, vf& early, vf& late)
{
    vu a = std::uint32_t(first) + vu(lane);
    vu b = std::uint32_t(first >> 32) - vu(a < std::uint32_t(first));
    threefry(a, b, seed);

    const vf uniform = (to_float(vi(a >> 1)) + 0.5f) * 0x1p-31f;
    const vf radius = root(magnitude(logarithm(uniform)));

    // An angle within a quarter turn of zero; the lowest bit mirrors it to the left.
    const vf x = to_float(vi(b)) * (1.57079633f * 0x1p-31f), x2 = x * x;
    vf sine = splat(1), cosine = splat(1);
#pragma GCC unroll 5
    for (int k = 10; k > 0; k -= 2) {
        sine = mul_add(x2 * (-1.f / (k * (k + 1))), sine, splat(1));
        cosine = mul_add(x2 * (-1.f / (k * (k - 1))), cosine, splat(1));
    }
    const vf re = vf(vu(radius * cosine) ^ (b << 31)), im = radius * sine * x;

    constexpr vi zip = (lane >> 1) + (lane & 1) * int(lanes);
    early = pick(re, im, zip);
    late = pick(re, im, zip + int(width));
}

} // namespace
} // namespace gr::ddwave
