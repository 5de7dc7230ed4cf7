// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <array>

namespace gr::ddwave {

/*!
 * \brief Cuts narrow signals out of some symbols, with the part of the band under them.
 *
 * Where the spectrum is P times its usual level, the filter's gain is below 1 / P, and
 * elsewhere 1. It is the error filter of a linear predictor for that spectrum, run
 * forwards and then backwards. So it has no delay, and leaves no transient at either end.
 * It is the same for all the symbols, so that it can be learned as part of their channel.
 */
class notch_filter
{
public:
    static constexpr int reach = 32; //!< of its response, in symbols to either side

    notch_filter();

    //! True if a part of the spectrum of \p x stands far above the rest.
    bool stands_out(const cf* x, std::size_t count);

    //! Becomes the filter for \p x, and returns false if nothing stands out of that.
    bool design(const cf* x, std::size_t count);

    void clear() { d_share = 0; }

    //! Of the band, that it cuts out; 0 if it does nothing.
    double share() const { return d_share; }

    void operator()(cf* x, std::size_t count);

private:
    fft d_forward;
    std::vector<float> d_window, d_spectrum; // the second over its median
    samples d_a, d_b, d_errors;
    std::array<cf, reach + 1> d_predictor;
    double d_share = 0;
};

} // namespace gr::ddwave
