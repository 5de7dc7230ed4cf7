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
        : d_diagonal(w, rays, common),
          d_rows(w.m(), w.d(), direction::backward, effort),
          d_rounded(w.n())
    {
    }

    void operator()(const cd* amplitudes, cf* g)
    {
        d_diagonal.by_delay(amplitudes, d_by_delay);
        std::copy(d_by_delay.begin(), d_by_delay.end(), d_rounded.begin());
        d_rows(d_rounded.data(), g);
    }

private:
    diagonal d_diagonal;
    fft d_rows;
    std::vector<cd> d_by_delay;
    samples d_rounded;
};

} // namespace gr::ddwave
