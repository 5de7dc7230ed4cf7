// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace gr::ddwave {

using cf = gr_complex;
using cd = std::complex<double>;
using samples = volk::vector<cf>; //!< aligned for vector code

constexpr double pi = 3.14159265358979323846;

//! exp(2 pi i turns)
inline cd phasor(double turns)
{
    return std::polar(1.0, 2 * pi * (turns - std::nearbyint(turns)));
}

//! a b modulo period, without the rounding error of the product.
inline double product_mod(double a, double b, double period)
{
    const double product = a * b;
    return std::fmod(product, period) + std::fma(a, b, -product);
}

//! exp(2 pi i frequency q), to double precision for every q below 2^53.
inline cd phasor_at(double frequency, std::int64_t q)
{
    return phasor(product_mod(frequency, static_cast<double>(q), 1));
}

constexpr std::int64_t floor_div(std::int64_t a, std::int64_t b)
{
    return a / b - (a % b < 0);
}

constexpr std::int64_t floor_mod(std::int64_t a, std::int64_t b)
{
    return a - floor_div(a, b) * b;
}

//! out[i] = in[places[i]]
template <class T>
void gather(const T* in, const std::vector<int>& places, T* out)
{
#pragma GCC unroll 4
    for (const int place : places)
        std::memcpy(out++, in + place, sizeof(T)); // one move, where `=` makes two
}

//! out[places[i]] = in[i]
template <class T>
void scatter(const T* in, const std::vector<int>& places, T* out)
{
    for (const int place : places)
        out[place] = *in++;
}

//! Where a parabola through three even steps has its top, in steps from the middle.
inline double summit(double below, double middle, double above)
{
    return (above - below) / (2 * std::max(2 * middle - below - above, 1e-300));
}

inline double sinc(double x) { return x == 0 ? 1 : std::sin(pi * x) / (pi * x); }

inline double decibels(double power) { return 10 * std::log10(power); }

} // namespace gr::ddwave
