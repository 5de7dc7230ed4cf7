// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/refiner.h"
#include "dsp/conjugate_gradients.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

constexpr float precision = 1e-12f; // of the power: single precision ends here

} // namespace

refiner::refiner(const waveform& w,
                 int cp_len,
                 std::vector<delay_filter> filters,
                 planning effort)
    : d_n(w.n()),
      d_channel(w, cp_len, std::move(filters)),
      d_modulate(w, effort),
      d_demodulate(w, effort)
{
    for (samples* buffer :
         { &d_inverse, &d_residual, &d_scaled, &d_direction, &d_image, &d_x, &d_y })
        buffer->resize(d_n);
}

void refiner::forward(const cf* s, cf* y)
{
    d_modulate(s, d_x.data());
    d_channel.apply(d_x.data(), y);
}

void refiner::backward(const cf* y, cf* s)
{
    d_channel.adjoint(y, d_x.data());
    d_demodulate(d_x.data(), s);
}

void refiner::precondition(const cf* g, const pilots* known)
{
    const float leaked =
        std::max<float>(d_channel.power() - simd().energy(g, d_n) / d_n, 0.f);
    for (std::size_t k = 0; k < d_n; ++k)
        d_inverse[k] = 1 / (std::norm(g[k]) + leaked + d_noise);
    // With no step taken there, the known symbols stay as they are.
    for (std::size_t i = 0; known && i < known->known_places().size(); ++i)
        d_inverse[known->known_places()[i]] = 0;
}

int refiner::solve(const cf* y,
                   const cf* z,
                   const cf* g,
                   float noise,
                   int iterations,
                   float tolerance,
                   cf* s,
                   const pilots* known,
                   double faintest)
{
    const simd_kernels& vector = simd();
    d_channel.assemble(faintest);
    const float power = d_channel.power();
    d_heard_noise = d_noise =
        std::max({ noise + float(d_channel.stray()), precision * power, 1e-30f });
    precondition(g, known);

    const cf* values = known ? known->values().data() : nullptr;
    if (known) {
        cf* rest = d_scaled.data();
        vector.multiply(rest, g, values, d_n);
        vector.add_scaled(rest, z, rest, -1, d_n);
        z = rest;
    }
    vector.multiply_conj(s, z, g, d_n);
    vector.multiply(s, s, d_inverse.data(), d_n);
    if (known)
        vector.add_scaled(s, s, values, 1, d_n);
    return iterate(y, values, iterations,
                   std::max(tolerance * d_noise, precision * power) * d_n, s);
}

int refiner::solve_again(const cf* y,
                         const cf* g,
                         const cf* mean,
                         float variance,
                         int iterations,
                         float tolerance,
                         cf* s,
                         const pilots& known)
{
    d_noise = d_heard_noise / variance;
    precondition(g, &known);
    std::copy_n(mean, d_n, s);
    const float kept = d_channel.power() / (d_channel.power() + d_noise);
    return iterate(y, mean, iterations, tolerance * d_heard_noise * kept * d_n, s);
}

//! From \p s on, for symbols of this \p mean, or of none.
int refiner::iterate(const cf* y, const cf* mean, int iterations, float enough, cf* s)
{
    const simd_kernels& vector = simd();
    cf *r = d_residual.data(), *u = d_scaled.data(), *p = d_direction.data();
    cf *q = d_image.data(), *heard = d_y.data();
    forward(s, heard);
    vector.add_scaled(heard, y, heard, -1, d_n);
    backward(heard, r);
    vector.add_scaled(r, r, s, -d_noise, d_n);
    if (mean)
        vector.add_scaled(r, r, mean, d_noise, d_n);

    return conjugate_gradients(
        s, d_residual, d_scaled, d_direction, iterations, enough,
        [&] { vector.multiply(u, r, d_inverse.data(), d_n); },
        [&](float) {
            forward(p, heard);
            return vector.energy(heard, d_n) + d_noise * vector.energy(p, d_n);
        },
        [&](float alpha, float) {
            backward(heard, q);
            vector.add_scaled(q, q, p, d_noise, d_n);
            vector.add_scaled(r, r, q, -alpha, d_n);
            return true;
        });
}

} // namespace gr::ddwave
