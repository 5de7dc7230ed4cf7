// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/block_channel.h"
#include "estimation/fading/measured_channel.h"
#include "waveform/transform.h"

#include <deque>

namespace gr::ddwave {

/*!
 * \brief The textbook's equalizers on a measured channel, as the simulated error rates
 * have them: each block by itself, without its prefix, and with no symbol known.
 */
class reference_equalizer
{
public:
    //! \param first, last the blocks that will be asked for, the last not included
    reference_equalizer(const measured_channel& channel,
                        const frame_layout& layout,
                        const waveform& wave,
                        int first,
                        int last);

    //! Writes a block's n symbols at unit gain: by LMMSE, or else by one tap.
    //! There is an equalizer for each of the \p antennas, whose noises are independent.
    static void equalize(std::deque<reference_equalizer>& antennas,
                         int block,
                         bool lmmse,
                         cf* symbols);

    //! The share of the power that one tap leaves, in the blocks equalized so far.
    double leakage() const { return std::clamp(1 - d_kept / d_power, 0.0, 1.0); }

private:
    void place_window();
    void choose_doppler(int first, int last);
    block_channel channel_of(int block) const;
    std::vector<cd> alignment(double doppler) const;
    std::vector<cd> gains(const block_channel& channel,
                          const std::vector<cd>& factors) const;

    const measured_channel& d_channel;
    const frame_layout& d_layout;
    const waveform d_wave;
    const samples d_heard;
    demodulator_kernel d_demodulate;
    int d_window = 0; // the lag at which a block's window opens
    int d_lead = 0;   // of that window on the strongest path
    std::vector<cd> d_alignment;
    double d_kept = 0, d_power = 1e-30;
};

} // namespace gr::ddwave
