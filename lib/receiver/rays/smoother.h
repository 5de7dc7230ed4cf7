// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "link/frame.h"

namespace gr::ddwave {

/*!
 * \brief The gains of a run of blocks with d = 1, from all their known symbols at once.
 *
 * Rich fading has more taps than the tracker has paths, and moves too fast to predict.
 * This is a Wiener filter over delay and time instead. It learns from those symbols how
 * the power spreads over the delays, and over the cosines along the run.
 */
class smoother
{
public:
    static constexpr int max_blocks = 32;

    //! \param places where in a block the gains are measured
    //! \param paths  near which taps are sought, \p lead added to their delays
    smoother(const frame_layout& layout,
             const std::vector<int>& places,
             const std::vector<path>& paths,
             int lead);

    //! Fits the gains \p seen at those places, block after block.
    void fit(const samples& seen);

    //! The n gains of one of those blocks.
    const cf* gains(int block);

    //! What the gains leave unexplained, per symbol.
    double noise() const { return d_noise; }

private:
    float cosine(int rate, int block) const { return d_cosines[rate * d_blocks + block]; }
    void sweep();

    const std::size_t d_places;
    fft d_backward;
    std::vector<int> d_lags;
    std::vector<double> d_first_profile, d_profile, d_spectrum;
    std::vector<float> d_cosines;
    int d_blocks = 0;
    double d_turn = 0; // of all taps together, in cycles per block
    double d_noise = 0;
    samples d_signatures; // [lag][place]
    samples d_residual;   // [rate][place]
    samples d_taps;       // [rate][lag]
    samples d_response, d_gains;
};

} // namespace gr::ddwave
