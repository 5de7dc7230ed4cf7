// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/transform.h"
#include "dsp/tone.h"

namespace gr::ddwave {
namespace {

bool has_chirp(const waveform& w) { return w.beta() != 0; }

} // namespace

modulator_kernel::modulator_kernel(const waveform& w, planning effort)
    : d_n(w.n()),
      d_rows(
          w.m(), w.d(), w.inverse() ? direction::backward : direction::forward, effort),
      d_scale(1 / std::sqrt(w.m()))
{
    for (const cd gamma : w.phases())
        d_gamma.emplace_back(gamma);
    d_rotated.resize(d_gamma.size());
    if (has_chirp(w))
        for (int j = 0; j < w.m(); ++j)
            d_c.insert(d_c.end(), w.d(), cf(w.chirp(j) / std::sqrt(w.m())));
}

void modulator_kernel::operator()(const cf* s, cf* x, std::size_t blocks)
{
    for (; blocks > 0; --blocks, s += d_n, x += d_n) {
        if (d_gamma.empty()) {
            d_rows(s, x);
        } else {
            d_simd->multiply(d_rotated.data(), s, d_gamma.data(), d_n);
            d_rows(d_rotated.data(), x);
        }
        if (d_c.empty())
            d_simd->scale(x, x, d_scale, d_n);
        else
            d_simd->multiply(x, x, d_c.data(), d_n);
    }
}

demodulator_kernel::demodulator_kernel(const waveform& w, planning effort, offset common)
    : d_n(w.n()),
      d_d(w.d()),
      d_rows(
          w.m(), w.d(), w.inverse() ? direction::forward : direction::backward, effort),
      d_scale(1 / std::sqrt(w.m()))
{
    for (const cd gamma : w.phases())
        d_undo_gamma.emplace_back(std::conj(gamma) / std::sqrt(w.m()));
    if (has_chirp(w))
        for (int j = -1; j < w.m(); ++j)
            d_conj_c.insert(d_conj_c.end(), w.d(), cf(std::conj(w.chirp(j))));
    align(common);
}

void demodulator_kernel::align(offset common)
{
    d_delay = common.delay;
    if (d_conj_c.empty() && common.delay == 0 && common.doppler == 0)
        return d_undo_c.clear();
    d_rotated.resize(d_n);
    d_undo_c.resize(d_n);
    tone(d_undo_c.data(), 1, -common.doppler, d_n);
    // The first `delay` samples belong to the prefix, where j = -1.
    if (!d_conj_c.empty())
        d_simd->multiply(d_undo_c.data(), d_undo_c.data(), &d_conj_c[d_d - d_delay], d_n);
}

void demodulator_kernel::unscaled(const cf* y, cf* s)
{
    if (d_undo_c.empty())
        return d_rows(y, s);
    cf* rotated = d_rotated.data();
    d_simd->multiply(rotated, y + d_delay, d_undo_c.data() + d_delay, d_n - d_delay);
    if (d_delay > 0)
        d_simd->multiply(rotated + d_n - d_delay, y, d_undo_c.data(), d_delay);
    d_rows(rotated, s);
}

void demodulator_kernel::operator()(const cf* y, cf* s, std::size_t blocks)
{
    for (; blocks > 0; --blocks, y += d_n, s += d_n) {
        unscaled(y, s);
        if (d_undo_gamma.empty())
            d_simd->scale(s, s, d_scale, d_n);
        else
            d_simd->multiply(s, s, d_undo_gamma.data(), d_n);
    }
}

} // namespace gr::ddwave
