// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// M = L D L^T for banded matrices, one in each lane. Each step of these recursions waits
// for the last, so only separate matrices can share a register. A row of the factor holds
// 1 / D and then L, from the diagonal leftwards.

#include "dsp/fused.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

constexpr int order = smoother_order;
// A typedef, since Clang ignores an alignment on the right of a `using`.
typedef double wide __attribute__((vector_size(4 * lanes), aligned(8), may_alias));
using factor_row = wide[order + 1];
static_assert(alignof(factor_row) == alignof(double));

//! c - a b
inline wide less_product(wide c, wide a, wide b)
{
#if defined(__AVX512F__)
    return _mm512_fnmadd_pd(a, b, c);
#elif defined(__AVX2__)
    return _mm256_fnmadd_pd(a, b, c);
#else
    return c - a * b;
#endif
}

inline factor_row* rows_of(double* values)
{
    return reinterpret_cast<factor_row*>(values) + order;
}

inline void clear_ends(factor_row* rows, int knots)
{
    std::memset(rows - order, 0, order * sizeof(factor_row));
    std::memset(rows + knots, 0, order * sizeof(factor_row));
}

inline void factor_lanes(const smoother_lanes& s, const double* const* prior)
{
    factor_row* l = rows_of(s.factor);
    clear_ends(l, s.knots);
    const wide power = *reinterpret_cast<const wide*>(s.powers);
    for (int j = 0; j < s.knots; ++j, ++l) {
        wide scaled[order + 1]; // L D
        wide pivot = prior[j][0] + power * s.information[j];
#pragma GCC unroll 6
        for (int k = order; k >= 1; --k) {
            scaled[k] = prior[j][k] - wide{};
#pragma GCC unroll 6
            for (int far = order; far > k; --far)
                scaled[k] = less_product(scaled[k], scaled[far], l[-k][far - k]);
            l[0][k] = scaled[k] * l[-k][0];
            pivot = less_product(pivot, scaled[k], l[0][k]);
        }
        l[0][0] = 1 / pivot;
    }
}

struct complex_lanes {
    wide re, im;
};

// The conversions go through twice the lanes, with the real parts in the first half.
using both_halves = double __attribute__((vector_size(8 * lanes)));

template <std::size_t... I>
inline complex_lanes
gathered(const std::complex<float>* const* columns, int j, std::index_sequence<I...>)
{
    const vf mixed = vf(pairs{ bits_of(columns[I][j])... });
    const vf parted = pick(mixed, mixed, lane % int(width) * 2 + lane / int(width));
    const both_halves all = __builtin_convertvector(parted, both_halves);
    return { wide{ all[I]... }, wide{ all[width + I]... } };
}

template <std::size_t... I>
inline void scatter_lanes(std::complex<float>* const* columns,
                          int j,
                          complex_lanes z,
                          std::index_sequence<I...>)
{
    using half = float __attribute__((vector_size(2 * lanes)));
    const half re = __builtin_convertvector(z.re, half);
    const half im = __builtin_convertvector(z.im, half);
    const vf parted{ re[I]..., im[I]... };
    const pairs mixed = pairs(pick(parted, parted, lane / 2 + lane % 2 * int(width)));
    const std::uint64_t words[] = { mixed[I]... };
    (std::memcpy(static_cast<void*>(columns[I] + j), words + I, 8), ...);
}

constexpr std::make_index_sequence<width> all_smoothers;

//! Leaves L^-1 y in the first two places of the scratch's rows.
inline void eliminate_lanes(const smoother_lanes& s, const std::complex<float>* const* y)
{
    const factor_row* l = rows_of(s.factor);
    factor_row* w = rows_of(s.scratch);
    for (int k = 1; k <= order; ++k)
        w[-k][0] = w[-k][1] = w[s.knots - 1 + k][0] = w[s.knots - 1 + k][1] = wide{};
    complex_lanes last{}; // in a register, since the next step waits for it
    for (int j = 0; j < s.knots; ++j) {
        complex_lanes sum = gathered(y, j, all_smoothers);
        w[j][2] = sum.re, w[j][3] = sum.im;
#pragma GCC unroll 6
        for (int k = order; k > 1; --k) {
            sum.re = less_product(sum.re, l[j][k], w[j - k][0]);
            sum.im = less_product(sum.im, l[j][k], w[j - k][1]);
        }
        w[j][0] = last.re = less_product(sum.re, l[j][1], last.re);
        w[j][1] = last.im = less_product(sum.im, l[j][1], last.im);
    }
}

inline void solve_lanes(const smoother_lanes& s,
                        const std::complex<float>* const* y,
                        std::complex<float>* const* u,
                        std::complex<float>* const* prior_u)
{
    eliminate_lanes(s, y);
    const factor_row* l = rows_of(s.factor);
    factor_row* w = rows_of(s.scratch);
    const wide power = *reinterpret_cast<const wide*>(s.powers);
    complex_lanes last{};
    for (int j = s.knots - 1; j >= 0; --j) {
        complex_lanes sum{ w[j][0] * l[j][0], w[j][1] * l[j][0] };
#pragma GCC unroll 6
        for (int k = order; k > 1; --k) {
            sum.re = less_product(sum.re, l[j + k][k], w[j + k][0]);
            sum.im = less_product(sum.im, l[j + k][k], w[j + k][1]);
        }
        w[j][0] = last.re = less_product(sum.re, l[j + 1][1], last.re);
        w[j][1] = last.im = less_product(sum.im, l[j + 1][1], last.im);
        scatter_lanes(u, j, last, all_smoothers);
        if (!prior_u)
            continue;
        const wide load = power * s.information[j];
        scatter_lanes(prior_u, j,
                      { less_product(w[j][2], load, last.re),
                        less_product(w[j][3], load, last.im) },
                      all_smoothers);
    }
}

inline void likelihood_lanes(const smoother_lanes& s,
                             const std::complex<float>* const* y,
                             double* explained,
                             double* log_determinant)
{
    eliminate_lanes(s, y);
    const factor_row *l = rows_of(s.factor), *w = rows_of(s.scratch);
    constexpr std::uint64_t mantissa = (1ull << 52) - 1, bias = 1023;
    wide sum{}, product = 1 - wide{};
    pairs exponent{}; // of the product, which is kept between 1 and 2
    for (int j = 0; j < s.knots; ++j) {
        sum += (w[j][0] * w[j][0] + w[j][1] * w[j][1]) * l[j][0];
        const pairs bits = pairs(product * l[j][0]);
        exponent += (bits >> 52) - bias;
        product = wide((bits & mantissa) | bias << 52);
    }
    for (std::size_t i = 0; i < width; ++i) {
        explained[i] = sum[i];
        log_determinant[i] =
            -__builtin_log(product[i]) - 0.6931471805599453 * std::int64_t(exponent[i]);
    }
}

//! Takahashi's recursion, on the part of the inverse that lies within the band.
inline void variance_lanes(const smoother_lanes& s, double* const* out)
{
    const factor_row* l = rows_of(s.factor);
    factor_row* z = rows_of(s.scratch); // from the diagonal rightwards
    clear_ends(z, s.knots);
    for (int j = s.knots - 1; j >= 0; --j) {
        wide own = l[j][0];
#pragma GCC unroll 6
        for (int a = order; a >= 1; --a) {
            wide across{};
#pragma GCC unroll 6
            for (int b = order; b >= 1; --b)
                across = less_product(across, l[j + b][b],
                                      a < b ? z[j + a][b - a] : z[j + b][a - b]);
            z[j][a] = across;
            own = less_product(own, l[j + a][a], across);
        }
        z[j][0] = own;
        for (std::size_t i = 0; i < width; ++i)
            out[i][j] = own[i];
    }
}

} // namespace
} // namespace gr::ddwave
