// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/soft_demapper.h"
#include "equalizer/equalizer.h"
#include "estimation/pilots/block_estimator.h"

namespace gr::ddwave {

//! A block's likeliest symbols, given an estimate of its channel: by LMMSE, and then by
//! some rounds of expectation propagation.
class soft_decisions
{
public:
    explicit soft_decisions(const estimator_settings& settings);

    //! Returns the mean variance of the data. \p paths are timed from y[0].
    double operator()(
        const cf* y, std::vector<path> paths, pulse shape, double noise, int rounds);

    //! Their means, with the pilots.
    const cf* symbols() const { return d_block.data(); }

    //! Null, unless each symbol stands by itself, as OFDM's do. Then a block of random
    //! phases, whose powers are the symbols' variances.
    const cf* deviations() const { return d_separate ? d_prior.data() : nullptr; }

private:
    void draw_deviations();
    double demap();
    double propagate(double variance, int rounds);

    const constellation& d_points;
    equalizer_settings d_settings;
    std::optional<equalizer> d_equalize;
    bool d_separate = false;
    soft_demapper d_demapper;
    samples d_block, d_prior, d_data, d_posterior; // of n; of the data alone
    std::vector<float> d_bias, d_snr, d_variance, d_no_priors;
};

} // namespace gr::ddwave
