// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/tap_channel.h"
#include "estimation/front/matched_filter.h"

#include <gnuradio/ddwave/link.h>

namespace gr::ddwave {

//! A good packet's burst once a symbol, as it was sent and as it was heard. Both have
//! unit power, and the strongest path lies at the lag 0.
class known_burst
{
public:
    known_burst(sample_history& history, const link& settings, const reception& packet);

    //! Sets the timing again, as if \p echoes were not in `heard`. False if it stays.
    bool retime(samples echoes);

    padded<cf> sent, heard;
    std::size_t length;  //!< of `heard`; `sent` goes on to the frame's end
    int n;               //!< a prefix repeats the symbols that come this much later
    double gain;         //!< what `heard` was divided by, over what `sent` was
    double dc_frequency; //!< where the radio's DC lies in `heard`

private:
    //! In samples: at the burst's middle, and its growth from end to end.
    struct timing {
        double late, drift;
    };

    std::size_t encode(const link& settings, const reception& packet);
    void take(cf* out, std::size_t first, std::size_t count, timing at);
    double likeness(timing at, std::size_t symbols);
    timing best_near(timing at);
    void hear();

    int d_sps;
    instant d_first;
    matched_filter d_filter;
    timing d_timing;
    double d_sent_level;
};

} // namespace gr::ddwave
