// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/api.h>

namespace gr::ddwave {

/*!
 * \brief A framer's bursts in, at any level; out, the samples that the framer was given.
 *
 * It removes carrier offset, timing, clock drift and DC, and leaves the echoes. A burst's
 * first sample has the tags "paths", "noise_voltage" and "pulse", which a demodulator
 * follows, and "rx_time" if the input has that tag. Port "reports" describes each burst.
 *
 * The paths are up to 16 that keep their strength and Doppler for a whole burst. If the
 * two soundings have faded apart, it holds the timing and the clock, and adds the tag
 * "profile"; an estimator must then follow it.
 */
class DDWAVE_API synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<synchronizer>;

    //! The first four are the framer's.
    //! \param samp_rate hertz, for a source that tags its time but not its rate
    static sptr make(int n, int cp_len, int blocks, int sps = 2, double samp_rate = 0);

    virtual std::uint64_t bursts() const = 0;    //!< found whole
    virtual std::uint64_t dropped() const = 0;   //!< found without their closing sounding
    virtual std::uint64_t overflows() const = 0; //!< breaks in "rx_time"
};

} // namespace gr::ddwave
