// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ordered_work.h"
#include "estimation/fading/learned_channel.h"
#include "estimation/fading/tap_statistics.h"

namespace gr::ddwave {

/*!
 * \brief The channel of a burst all of whose symbols are known, as exactly as it can be
 * had.
 *
 * It fits ever longer stretches from the burst's start, so that the clock and the
 * frequency are known well enough for each from the last. The symbols are sampled on the
 * peak of the strongest path, and with the clock offset taken out.
 */
class measured_channel final : public learned_channel
{
public:
    measured_channel(sample_history& history, const frame_layout& layout, int sps);

    /*!
     * \param band  how far from found.frequency the paths' Dopplers may lie
     * \param steps of the gain, which are taken out
     * \return false if \p may_go_on stopped it
     */
    bool fit(const detection& found,
             double band,
             std::vector<gain_step> steps,
             const soft_frame& sent,
             const permit& may_go_on);

    //! After fit(): what looks like steps of the gain in the burst as it was sampled.
    std::vector<gain_step> find_steps() const;

    //! In symbols: what the fit needed to explain the burst. The lower of two is
    //! likelier.
    double cost() const;

    double noise_power() const { return d_noise_power; }
    const tap_statistics& statistics() const { return d_statistics; }

    //! Sets the SNR, the two offsets and the two spreads.
    void describe(reception& result);

    //! What the fitted taps make of the symbols, plus the residual at its true level. The
    //! fit has taken a share of the noise for channel, which this gives back.
    samples replay() const;

private:
    bool settle(const soft_frame& sent, int most_cycles, const permit& may_go_on);
    bool admit_missed(const soft_frame& sent);
    double retime(bool anew);
    void resample(const soft_frame& sent);
    void remove_dc_and_tones();
    void take_statistics();
    double free_share() const;
    double signal_power();

    tap_statistics d_statistics;
    double d_noise_power = 1;
    double d_clock_offset = 0; // the best estimate, which the sampling only nears
    int d_anchor = 0;          // the lag at which the strongest path lies
};

} // namespace gr::ddwave
