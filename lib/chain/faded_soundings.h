// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a burst's two soundings still say when its paths fade between them.

#include "chain/sounded_burst.h"
#include "estimation/fading/learned_channel.h"
#include "estimation/paths/path_fit.h"

namespace gr::ddwave {

//! True if paths that share taps turn against each other over \p distance symbols.
bool beat_each_other(const std::vector<path>& paths, double distance);

/*!
 * True if steady paths are not what the two soundings of \p length symbols show.
 * \param opened, later the paths as fitted to each
 * \param both          and to the two together
 */
bool have_faded_apart(const fitted_paths& opened,
                      const std::vector<path>& later,
                      const fitted_paths& both,
                      std::size_t length);

/*!
 * \brief Fits fading taps to each sounding, and compares the power that they have by
 * delay.
 *
 * How late the second profile lies gives the clock, though only roughly, since fading
 * moves power among the delays too. Two radios keep their clocks, so earlier bursts count
 * as well.
 */
class faded_soundings
{
public:
    struct result {
        std::vector<path>
            profile;         //!< of power 1, with delays that count from the opening
        double power, noise; //!< at the stream's level
        double frequency, stretch;
        double timing; //!< the fraction of a symbol at which sampling keeps most of the
                       //!< power
    };

    faded_soundings(sample_history& history, const sounded_layout& layout);

    //! \param stretch by which \p closing follows from \p opening
    result operator()(instant opening, instant closing, double frequency, double stretch);

    //! Takes the clock from a burst that did not fade.
    void remember(double stretch);

private:
    const double d_distance;
    frame_layout d_heard; // with only as much of a sounding as is sure to have arrived
    soft_frame d_sent[2];
    learned_channel d_channel;
    double d_stretch = 0, d_variance = clock_spread * clock_spread;
};

} // namespace gr::ddwave
