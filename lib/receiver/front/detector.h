// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "link/frame.h"
#include "receiver/front/matched_filter.h"

namespace gr::ddwave {

struct detection {
    instant start;    //!< of the preamble's first symbol, on one of its paths
    double frequency; //!< of that path, cycles per symbol
};

/*!
 * \brief Finds preambles at any level and frequency offset.
 *
 * It correlates the phase steps from symbol to symbol with the preamble's. Steps ignore
 * level and offset, and each path peaks at its own delay, so Dopplers cannot cancel. A
 * coherent search over frequency then confirms the best candidate.
 */
class detector
{
public:
    detector(sample_history& history, const frame_layout& layout, int sps);

    //! scan() tries this many starts, and needs span() samples from the first of them.
    std::int64_t hop() const;
    std::int64_t span() const;

    std::optional<detection> scan(std::int64_t first);

private:
    std::optional<double> confirm(const cf* symbols);

    const frame_layout& d_layout;
    int d_sps;
    matched_filter d_filter;
    fft d_forward, d_backward;
    samples d_steps_spectrum, d_symbols[2], d_a, d_b;
};

} // namespace gr::ddwave
