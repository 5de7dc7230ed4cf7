// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::ddwave {

/*!
 * \brief Vectors of n samples in, a stream of cp_len + n samples for each out.
 *
 * The prefix is cyclic for whole beta and carries the chirp on for real beta, so the
 * waveform must be the modulator's. A vector's tags move to its prefix's first sample.
 */
class DDWAVE_API cp_inserter : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<cp_inserter>;

    static sptr make(const waveform& wave, int cp_len);

    //! Takes effect at the next vector. n cannot change.
    virtual void set_waveform(const waveform& wave) = 0;
};

} // namespace gr::ddwave
