// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace gr::ddwave {

//! Finds steady tones among noise-like symbols, and takes them out.
class tone_canceller
{
public:
    static constexpr int longest = 1024; //!< symbols over which a tone must be steady

    tone_canceller();

    //! Returns the mean power that was taken out of \p x.
    double operator()(cf* x, std::size_t count);

private:
    double cancel_strongest(cf* x, std::size_t count); // the energy, or 0 if none

    fft d_forward;
    samples d_padded, d_spectrum, d_tone, d_time, d_slope;
};

} // namespace gr::ddwave
