// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "estimation/front/matched_filter.h"
#include "estimation/front/spread_search.h"
#include "estimation/front/tone_canceller.h"
#include "link/frame.h"

namespace gr::ddwave {

struct detection {
    instant start;    //!< of the preamble's first symbol, on one of its paths
    double frequency; //!< of that path, cycles per symbol
};

/*!
 * \brief Finds preambles at any level, and at offsets below half a cycle a symbol.
 *
 * It correlates the phase steps from symbol to symbol with the preamble's. Steps ignore
 * level and offset, and each path peaks at its own delay, so Dopplers cannot cancel. A
 * coherent search over frequency then confirms the best candidate. Failing that, it tries
 * again without any tones, and then leaves it to a spread_search.
 */
class detector
{
public:
    //! The symbol of the preamble at which a detection's frequency holds.
    static constexpr double middle = spread_search::known / 2;

    detector(sample_history& history, const frame_layout& layout, int sps);

    //! scan() tries this many starts, and needs span() samples from the first of them.
    std::int64_t hop() const;
    std::int64_t span() const;

    std::optional<detection> scan(std::int64_t first);

private:
    bool sample(std::int64_t first, int half, bool without_tones);
    std::optional<detection> strongest_path(std::int64_t first, bool without_tones);
    bool coloured() const;
    std::optional<double> confirm(const cf* phases);

    const frame_layout& d_layout;
    int d_sps;
    matched_filter d_filter;
    fft d_forward, d_backward;
    spread_search d_spread;
    tone_canceller d_tones;
    samples d_steps_spectrum, d_a, d_b;
    samples d_phases[2]; // of a window, at both half-symbol timings
};

} // namespace gr::ddwave
