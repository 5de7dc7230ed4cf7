// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Where an estimator looks for paths before it has learned anything.

#include "estimation/pilots/block_estimator.h"

namespace gr::ddwave {

//! A place in delay and Doppler at which there may be a path.
struct candidate {
    double delay, doppler; //!< samples, and cycles a sample
    double power;          //!< the variance of its gain
    double memory;         //!< the correlation of its gain with that in the last block
};

//! The first and the last delay that have any power to speak of, as far as a block is
//! heard.
std::pair<double, double> span_of(const std::vector<path>& paths);

//! Half samples by half bins or less, of power 1 together. They fill the settings' limits
//! or, with \p sounded paths, lie around those.
std::vector<candidate> grid_candidates(const estimator_settings& settings,
                                       const std::vector<path>& sounded);

//! The points of the waveform's lattice within the limits, of power 1 together.
std::vector<candidate> lattice_candidates(const estimator_settings& settings);

//! The \p sounded paths themselves, of power 1 together.
std::vector<candidate> ray_candidates(const std::vector<path>& sounded);

//! \p all but those of less power than \p faintest. Unless they are \p separate, it is
//! whole delays and whole Dopplers that go.
std::vector<candidate>
without_faint(const std::vector<candidate>& all, double faintest, bool separate);

//! \p all and \p more, of which those at one place add their powers.
std::vector<candidate> joined(std::vector<candidate> all,
                              const std::vector<candidate>& more);

} // namespace gr::ddwave
