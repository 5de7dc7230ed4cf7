// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/pilots.h>
#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::ddwave {

/*!
 * \brief Vectors of n samples pass, each tagged with the "paths" and the "noise_voltage"
 * that its pilots show, for a demodulator.
 *
 * It learns the delays, the Dopplers and the noise from the blocks before. A
 * synchronizer's tags begin a burst and say where its paths lie; they do not pass.
 * Without them, the paths must lie within the limits below.
 */
class DDWAVE_API estimator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<estimator>;

    /*!
     * \param max_delay  in samples: from 0, or behind a synchronizer from the first path
     * \param max_bins   the largest Doppler, to either side
     * \param modulation of the data, to fit to its own decisions too; or empty
     * \param method     "lmmse", or "threshold" for the estimator of the OTFS papers
     */
    static sptr make(const waveform& wave,
                     int cp_len,
                     const pilots& known,
                     double max_delay,
                     double max_bins,
                     const std::string& modulation = "",
                     const std::string& method = "lmmse");

    //! n cannot change. What was learned is forgotten.
    virtual void set_waveform(const waveform& wave) = 0;
    virtual void set_pilots(const pilots& known) = 0;
};

} // namespace gr::ddwave
