// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/recent.h"
#include "waveform/prefix.h"
#include "waveform/transform.h"

#include <tuple>

namespace gr::ddwave {

//! The kernels of one waveform. Their plans are quick: tuning would stall a running link.
struct block_kernels {
    block_kernels(int n, int d, double beta, int cp_len)
        : wave(n, d, beta),
          modulate(wave, planning::quick),
          demodulate(wave, planning::quick),
          guard(wave, cp_len)
    {
    }

    waveform wave;
    modulator_kernel modulate;
    demodulator_kernel demodulate;
    prefix guard;
};

//! Keeps the kernels of the last few waveforms.
class kernel_cache
{
public:
    block_kernels& operator()(int n, int d, double beta, int cp_len)
    {
        return d_kept.get({ n, d, beta, cp_len }, n, d, beta, cp_len);
    }

private:
    recent<std::tuple<int, int, double, int>, block_kernels> d_kept;
};

} // namespace gr::ddwave
