// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"

namespace gr::ddwave {

//! From symbol \p at on, the receiver's gain is \p ratio times what it was.
struct gain_step {
    std::size_t at;
    float ratio;
};

//! What the two radios do to a burst, apart from its channel. Time is in symbols.
struct radio_effects {
    double frequency = 0; //!< at symbol 0, in cycles a symbol
    double ramp = 0;      //!< the frequency's growth with each symbol
    std::vector<gain_step> steps;
    double late = 0; //!< symbol q is sampled at late + q (1 + stretch)
    double stretch = 0;
};

//! Samples a whole burst once a symbol, at about unit power, and undoes radio_effects.
class burst_sampler
{
public:
    //! Symbols from .first to .second, in which the stream is exactly zero.
    using gap = std::pair<std::size_t, std::size_t>;

    burst_sampler(sample_history& history, const frame_layout& layout, int sps);

    //! The sample number up to which \p count symbols need the stream.
    std::int64_t needs(instant start, std::size_t count) const;

    //! Takes the level and the DC for \p count symbols from \p start on.
    void start(instant start, std::size_t count);

    //! Writes those symbols.
    void operator()(const radio_effects& radios, cf* out);

    //! Takes out \p factor more of the level from now on.
    void rescale(float factor) { d_gain *= factor; }
    float gain() const { return d_gain; }

    const std::vector<gap>& gaps() const { return d_gaps; }

private:
    void find_dc();
    void find_gaps();

    sample_history& d_history;
    const frame_layout& d_layout;
    const int d_sps;
    matched_filter d_filter;
    instant d_start;
    std::size_t d_count = 0;
    cf d_dc;
    float d_gain = 1;
    std::vector<gap> d_gaps;
};

} // namespace gr::ddwave
