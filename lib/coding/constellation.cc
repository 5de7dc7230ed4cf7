// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/constellation.h"
#include "dsp/simd.h"

#include <algorithm>
#include <array>

namespace gr::ddwave {
namespace {

//! Calls body(width) with the bit count as a constant, so that its loops unroll.
template <class Body>
void with_width(int bits, Body body)
{
    switch (bits) {
    case 1:
        return body(std::integral_constant<int, 1>{});
    case 2:
        return body(std::integral_constant<int, 2>{});
    case 4:
        return body(std::integral_constant<int, 4>{});
    case 6:
        return body(std::integral_constant<int, 6>{});
    default:
        return body(std::integral_constant<int, 8>{});
    }
}

//! Calls take(k, b, distance) with symbol k's signed distance from bit b's boundary.
template <class Take>
void distances(int bits, float unit, const cf* symbols, std::size_t count, Take take)
{
    const auto parts = reinterpret_cast<const float*>(symbols);
    with_width(bits, [=](auto width) {
        for (std::size_t k = 0; k < count; ++k)
            for (int axis = 0; axis < std::min(2, width()); ++axis) {
                float x = parts[2 * k + axis];
                for (int b = axis; b < width; b += 2) {
                    take(k, k * width + b, x);
                    x = unit * (1 << ((width - 1 - b) / 2)) - std::abs(x);
                }
            }
    });
}

} // namespace

constellation::constellation(modulation kind)
    : d_bits(bits_per_symbol(kind)),
      d_unit(d_bits == 1 ? 1 : std::sqrt(1.5 / ((1 << d_bits) - 1)))
{
    for (int label = 0; label < 1 << d_bits; ++label) {
        float axes[2] = { 0, 0 };
        for (int b = d_bits - 1; b >= 0; --b) {
            const int sign = (label >> (d_bits - 1 - b) & 1) ? -1 : 1;
            axes[b % 2] = sign * ((1 << ((d_bits - 1 - b) / 2)) - axes[b % 2]);
        }
        d_points.push_back(d_unit * cf(axes[0], axes[1]));
    }
}

const constellation& constellation::of(modulation kind)
{
    static const std::array all{ constellation(modulation::bpsk),
                                 constellation(modulation::qpsk),
                                 constellation(modulation::qam16),
                                 constellation(modulation::qam64),
                                 constellation(modulation::qam256) };
    return all.at(int(kind));
}

void constellation::map(const std::uint8_t* bits, cf* symbols, std::size_t count) const
{
    const cf* points = d_points.data();
    with_width(d_bits, [=](auto width) {
        for (std::size_t k = 0; k < count; ++k) {
            int label = 0;
            for (int b = 0; b < width; ++b)
                label = label << 1 | (bits[k * width + b] & 1);
            symbols[k] = points[label];
        }
    });
}

void constellation::demap(const cf* symbols, std::uint8_t* bits, std::size_t count) const
{
    distances(d_bits, d_unit, symbols, count,
              [=](auto, std::size_t bit, float x) { bits[bit] = x < 0; });
}

void constellation::slice(const cf* symbols, cf* nearest, std::size_t count) const
{
    simd().quantize(nearest, symbols, d_unit, 1 << std::max(d_bits / 2 - 1, 0), count);
    for (std::size_t k = 0; d_bits == 1 && k < count; ++k)
        nearest[k].imag(0);
}

void constellation::soft_demap(const cf* symbols,
                               const float* snr,
                               float* llrs,
                               std::size_t count) const
{
    const float slope = 4 * d_unit;
    distances(
        d_bits, d_unit, symbols, count,
        [=](std::size_t k, std::size_t bit, float x) { llrs[bit] = slope * snr[k] * x; });
}

} // namespace gr::ddwave
