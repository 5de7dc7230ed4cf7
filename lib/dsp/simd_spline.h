// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Taps whose gains are splines. Each load of the symbols serves all three knots of a
// chunk.

#include "dsp/fused.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

inline vf bell_at(const spline_shape& s, int part, std::size_t q)
{
    return whole{ 2 * q }(s.bells + part * s.row);
}

template <std::size_t Registers>
inline void filter_chunks(const spline_shape& s,
                          const std::complex<float>* values,
                          const std::complex<float>* x,
                          std::complex<float>* y)
{
    for (std::size_t c = 0; c + 2 < s.knots; ++c, x += s.spacing, y += s.spacing)
        for (std::size_t q = 0; q < s.spacing; q += Registers * width) {
            vf sums[Registers][6]{}; // by each part of each knot's value
            const float* parts = reinterpret_cast<const float*>(values + c);
            for (std::size_t i = 0; i < s.taps; ++i, parts += 2 * s.knots) {
                vf symbols[Registers];
#pragma GCC unroll 2
                for (std::size_t r = 0; r < Registers; ++r)
                    symbols[r] = whole{ r * width }(x + q - s.lags[i]);
#pragma GCC unroll 6
                for (int p = 0; p < 6; ++p)
#pragma GCC unroll 2
                    for (std::size_t r = 0; r < Registers; ++r)
                        sums[r][p] = mul_add(splat(parts[p]), symbols[r], sums[r][p]);
            }
#pragma GCC unroll 2
            for (std::size_t r = 0; r < Registers; ++r) {
                vf by_real{}, by_imag{};
#pragma GCC unroll 3
                for (int p = 0; p < 3; ++p) {
                    const vf bell = bell_at(s, p, q + r * width);
                    by_real = mul_add(bell, sums[r][2 * p], by_real);
                    by_imag = mul_add(bell, sums[r][2 * p + 1], by_imag);
                }
                whole{ q + r * width }.put(y, plus_i_times(by_real, by_imag));
            }
        }
}

//! For \p Taps taps from number \p first on.
template <std::size_t Taps>
inline void correlate_taps(const spline_shape s,
                           std::size_t first,
                           std::complex<float>* values,
                           const std::complex<float>* x,
                           const std::complex<float>* y)
{
    const std::complex<float>* shifted[Taps];
    for (std::size_t i = 0; i < Taps; ++i)
        shifted[i] = x - s.lags[first + i];
    vf sums[Taps][3]{};
    for (std::size_t c = 0; c < s.knots; ++c) {
        for (std::size_t q = 0; c + 2 < s.knots && q < s.spacing; q += width) {
            const whole at{ c * s.spacing + q };
            const vf heard = at(y);
#pragma GCC unroll 3
            for (std::size_t i = 0; i < Taps; ++i) {
                const vf product = times_conj(heard, at(shifted[i]));
#pragma GCC unroll 3
                for (int p = 0; p < 3; ++p)
                    sums[i][p] = mul_add(bell_at(s, p, q), product, sums[i][p]);
            }
        }
#pragma GCC unroll 3
        for (std::size_t i = 0; i < Taps; ++i) {
            values[(first + i) * s.knots + c] = total(sums[i][0]);
            sums[i][0] = sums[i][1], sums[i][1] = sums[i][2], sums[i][2] = vf{};
        }
    }
}

inline void write_gains(const spline_shape s,
                        const std::complex<float>* values,
                        std::size_t first,
                        std::size_t count,
                        std::complex<float>* out,
                        std::size_t stride)
{
    std::size_t chunk = first / s.spacing, into = first % s.spacing;
    for (std::size_t done = 0, part; done < count; done += part, ++chunk, into = 0) {
        part = s.spacing - into < count - done ? s.spacing - into : count - done;
        const auto bells = reinterpret_cast<const std::complex<float>*>(s.bells) + into;
        for (std::size_t i = 0; i < s.taps; ++i) {
            const std::complex<float>* knot = values + i * s.knots + chunk;
            const vf a = splat(knot[0]), b = splat(knot[1]), c = splat(knot[2]);
            each(part, [&](auto at) {
                at.put(out + i * stride + done,
                       mul_add(at(bells), a,
                               mul_add(at(bells + s.row / 2), b, at(bells + s.row) * c)));
            });
        }
    }
}

//! Writes `ways` registers of sum_i gains[i stride + q / held_symbols] x[q - lags[i]].
inline void sum_held(std::complex<float>* y,
                     const std::complex<float>* x,
                     const int* lags,
                     std::size_t taps,
                     const float* gains,
                     std::size_t stride)
{
    vf by_real[ways]{}, by_imag[ways]{};
    for (std::size_t i = 0; i < taps; ++i, gains += 2 * stride)
#pragma GCC unroll 4
        for (std::size_t r = 0; r < ways; ++r) {
            const vf symbols = whole{ r * width }(x - lags[i]);
            const float* gain = gains + r * width / held_symbols * 2;
            by_real[r] = mul_add(splat(gain[0]), symbols, by_real[r]);
            by_imag[r] = mul_add(splat(gain[1]), symbols, by_imag[r]);
        }
#pragma GCC unroll 4
    for (std::size_t r = 0; r < ways; ++r)
        whole{ r * width }.put(y, plus_i_times(by_real[r], by_imag[r]));
}

inline void filter_held(const spline_shape s,
                        const std::complex<float>* values,
                        const std::complex<float>* x,
                        std::complex<float>* y)
{
    constexpr std::size_t most = 16, holds = ways * width / held_symbols;
    alignas(64) float gains[most_held_taps * most * 2];
    for (std::size_t c = 0; c + 2 < s.knots; ++c) {
        for (std::size_t i = 0; i < s.taps; ++i) {
            const std::complex<float>* knot = values + i * s.knots + c;
            const vf early = splat(knot[0]), middle = splat(knot[1]),
                     late = splat(knot[2]);
            for (std::size_t h = 0; h < s.spacing; h += width)
                whole{ 2 * (i * most + h) }.put(
                    gains,
                    mul_add(bell_at(s, 0, h), early,
                            mul_add(bell_at(s, 1, h), middle, bell_at(s, 2, h) * late)));
        }
        for (std::size_t h = 0; h < s.spacing;
             h += holds, x += ways * width, y += ways * width)
            sum_held(y, x, s.lags, s.taps, gains + 2 * h, most);
    }
}

//! Like correlate_taps(), with each bell held for two holds. \p s counts in holds.
template <std::size_t Taps>
inline void correlate_held(const spline_shape s,
                           std::size_t first,
                           std::complex<float>* values,
                           const std::complex<float>* x,
                           const std::complex<float>* y)
{
    constexpr std::size_t run = 2 * held_symbols;
    const std::complex<float>* shifted[Taps];
    for (std::size_t i = 0; i < Taps; ++i)
        shifted[i] = x - s.lags[first + i];
    vf sums[Taps][3]{};
    for (std::size_t c = 0, at = 0; c < s.knots; ++c) {
        for (std::size_t h = 0; c + 2 < s.knots && h < s.spacing; h += 2, at += run) {
            products parts[Taps];
#pragma GCC unroll 8
            for (std::size_t q = 0; q < run; q += width)
#pragma GCC unroll 2
                for (std::size_t i = 0; i < Taps; ++i)
                    parts[i].add(whole{ at + q }(shifted[i]), whole{ at + q }(y));
#pragma GCC unroll 3
            for (int p = 0; p < 3; ++p) {
                const float* bell = s.bells + p * s.row + 2 * h;
                const vf mean = splat((bell[0] + bell[2]) / 2);
#pragma GCC unroll 2
                for (std::size_t i = 0; i < Taps; ++i)
                    sums[i][p] = mul_add(mean, parts[i].value(true), sums[i][p]);
            }
        }
#pragma GCC unroll 2
        for (std::size_t i = 0; i < Taps; ++i) {
            values[(first + i) * s.knots + c] = total(sums[i][0]);
            sums[i][0] = sums[i][1], sums[i][1] = sums[i][2], sums[i][2] = vf{};
        }
    }
}

} // namespace
} // namespace gr::ddwave
