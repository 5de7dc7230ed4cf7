// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/diagonal.h"

namespace gr::ddwave {

//! The one-tap gains of a block in single precision, for the price of one transform.
class gain_synthesizer
{
public:
    gain_synthesizer(const waveform& w,
                     const std::vector<ray>& rays,
                     offset common,
                     planning effort)
        : d_diagonal(w, rays, common), d_rows(w.m(), w.d(), direction::backward, effort)
    {
    }

    void operator()(const cd* amplitudes, cf* g)
    {
        d_diagonal.by_delay(amplitudes, d_by_delay);
        d_rows(d_by_delay.data(), g);
    }

private:
    diagonal d_diagonal;
    fft d_rows;
    samples d_by_delay;
};

} // namespace gr::ddwave
