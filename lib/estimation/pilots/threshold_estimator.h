// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/pilots/block_estimator.h"
#include "estimation/pilots/sent_block.h"

namespace gr::ddwave {

/*!
 * \brief The estimator of the papers on embedded pilots (Raviteja and others, 2019).
 *
 * Each whole delay and whole bin puts the pilot on one symbol. Where that is three times
 * as large as the noise there is a path, whose gain is read from it. Each block is taken
 * by itself.
 */
class threshold_estimator final : public block_estimator
{
public:
    explicit threshold_estimator(const estimator_settings& settings);

    int n() const override { return d_settings.wave.n(); }
    void expect(const sounded_channel& sounded) override;
    channel_estimate operator()(const cf* y) override;

private:
    const estimator_settings d_settings;
    sent_block d_send;
    const cf* d_pilots; // in time
    int d_first = 0;    // delay
    std::optional<double> d_noise;
};

} // namespace gr::ddwave
