// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"

#include <gnuradio/ddwave/pilots.h>
#include <gnuradio/ddwave/waveform.h>

#include <memory>
#include <optional>
#include <string>

namespace gr::ddwave {

struct estimator_settings {
    waveform wave;
    std::optional<int> cp_len; //!< without it, a block goes on past both its ends
    pilots known;
    double max_delay, max_bins;
    std::string modulation;      //!< empty if the data is not to be decided
    std::string method;          //!< "lmmse" or "threshold"
    std::optional<double> noise; //!< its power, if it is not to be learned
};

//! What a synchronizer has found of a burst's channel.
struct sounded_channel {
    std::vector<path> paths;
    bool fades;   //!< then the paths give only the power at each delay
    double noise; //!< power; 0 if it is not known
    pulse shape;
};

struct channel_estimate {
    std::vector<path> paths; //!< timed from the block's first sample after its prefix
    double noise;            //!< power, with the estimate's own error
};

//! Gives the paths of one block after another, from their pilots.
class DDWAVE_API block_estimator
{
public:
    //! Throws std::invalid_argument for bad settings.
    static std::unique_ptr<block_estimator> make(const estimator_settings& settings);

    virtual ~block_estimator() = default;

    virtual int n() const = 0;

    //! The next block begins a burst.
    virtual void expect(const sounded_channel& sounded) = 0;

    //! \param y the block's n samples, without the prefix
    virtual channel_estimate operator()(const cf* y) = 0;
};

} // namespace gr::ddwave
