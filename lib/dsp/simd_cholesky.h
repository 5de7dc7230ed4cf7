// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Cholesky's factoring of a cyclic band, a column at a time, in double precision.

#include "dsp/simd.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

constexpr int doubles = lanes / 2 < band_padding ? lanes / 2 : band_padding;
using vd = double __attribute__((vector_size(8 * doubles)));

//! y -= conj(x[at]) x[from...], in whole registers. Imaginary parts lie \p apart further
//! on.
inline __attribute__((always_inline)) void
take_product(double* y, const double* x, int at, int from, int count, int apart)
{
    const double re = x[at], im = x[at + apart];
    for (int i = 0; i < count; i += doubles) {
        vd x_re, x_im, y_re, y_im;
        std::memcpy(&x_re, x + from + i, sizeof(vd));
        std::memcpy(&x_im, x + from + i + apart, sizeof(vd));
        std::memcpy(&y_re, y + i, sizeof(vd));
        std::memcpy(&y_im, y + i + apart, sizeof(vd));
        y_re -= re * x_re + im * x_im;
        y_im -= re * x_im - im * x_re;
        std::memcpy(y + i, &y_re, sizeof(vd));
        std::memcpy(y + i + apart, &y_im, sizeof(vd));
    }
}

inline void factor_band(const bordered_band& shape, double* values, double load)
{
    // Of the load, in power: far below a float's step.
    constexpr double negligible = 1e-20;
    const int b = shape.width, inner = shape.n - b, apart = shape.part,
              border = shape.border;
    const int stride = 2 * apart;
    int quiet = 0; // columns in a row whose border has died away
    for (int j = 0; j < shape.n; ++j) {
        double* const x = values + std::size_t(j) * stride;
        const int below = j >= inner ? 0 : inner - 1 - j < b ? inner - 1 - j : b;
        const int first = j < inner ? 0 : j - inner + 1; // of the border's rows
        const double rest = j < inner ? x[0] : x[border + first - 1];
        const double inverse = 1 / __builtin_sqrt(load + (rest > 0 ? rest : 0));
        x[0] = inverse;
        for (int k = 1; k <= below; ++k)
            x[k] *= inverse, x[k + apart] *= inverse;
        for (int k = 1; k <= below; ++k)
            take_product(x + k * stride, x, k, k, below + 1 - k, apart);

        // Past the corner the border dies away, and stays zero until the band meets it.
        if (quiet > b && j < inner - b) {
            for (int r = border; r < border + b; ++r)
                x[r] = x[r + apart] = 0;
            continue;
        }
        double power = 0;
        for (int r = border + first; r < border + b; ++r) {
            x[r] *= inverse, x[r + apart] *= inverse;
            power += x[r] * x[r] + x[r + apart] * x[r + apart];
        }
        quiet = power < negligible * load ? quiet + 1 : 0;
        for (int k = 1; k <= below; ++k)
            take_product(x + k * stride + border, x, k, border, b, apart);
        for (int r = first; r < b; ++r)
            take_product(values + std::size_t(inner + r) * stride + border + r, x,
                         border + r, border + r, b - r, apart);
    }
}

} // namespace
} // namespace gr::ddwave
