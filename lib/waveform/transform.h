// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/simd.h"

#include <gnuradio/ddwave/waveform.h>

namespace gr::ddwave {

//! What a receiver removes before it demodulates. Delay is below d: see best_offset().
struct offset {
    int delay = 0;      //!< samples
    double doppler = 0; //!< cycles per sample
};

/*!
 * x[j d + rho] = c(j) / sqrt(M) * sum_m gamma[k] s[k] exp(-2 pi i j m / M), k = m d + rho
 */
class DDWAVE_API modulator_kernel
{
public:
    modulator_kernel(const waveform& w, planning effort);

    void operator()(const cf* s, cf* x, std::size_t blocks = 1);

private:
    const simd_kernels* d_simd = &simd();
    std::size_t d_n;
    fft d_rows;
    float d_scale;   // 1 / sqrt(M)
    samples d_gamma; // empty when trivial
    samples d_c;     // c(j) / sqrt(M) for each sample; empty when trivial
    samples d_rotated;
};

//! s = B^H y, once \p common has been taken out of y.
class DDWAVE_API demodulator_kernel
{
public:
    demodulator_kernel(const waveform& w, planning effort, offset common = {});

    void align(offset common);

    void operator()(const cf* y, cf* s, std::size_t blocks = 1);

    //! sqrt(M) gamma s for one block: a caller who multiplies anyway saves a pass.
    void unscaled(const cf* y, cf* s);

private:
    const simd_kernels* d_simd = &simd();
    std::size_t d_n, d_d, d_delay = 0;
    fft d_rows;
    float d_scale;
    samples d_undo_gamma; // with the scale; empty when trivial
    samples d_conj_c;     // for samples -d to n; empty when trivial
    samples d_undo_c;     // with the common Doppler; empty when trivial
    samples d_rotated;
};

} // namespace gr::ddwave
