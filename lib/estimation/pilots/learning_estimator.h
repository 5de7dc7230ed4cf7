// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/pilots/gain_fit.h"
#include "estimation/pilots/soft_decisions.h"

namespace gr::ddwave {

/*!
 * \brief One estimator for every waveform and every pattern of pilots.
 *
 * It fits the gains of candidate paths to each block's pilots, by LMMSE. With a
 * modulation it then decides the data, and fits again to the whole block. Every few
 * blocks it learns each candidate's power and the noise from those fits, drops the
 * candidates that have none, and looks for new ones.
 */
class learning_estimator final : public block_estimator
{
public:
    explicit learning_estimator(const estimator_settings& settings);

    int n() const override { return d_n; }
    void expect(const sounded_channel& sounded) override;
    channel_estimate operator()(const cf* y) override;

private:
    void begin();
    void begin_rays();
    void begin_unsounded();
    void learn_from_pilots(std::vector<candidate> candidates, int steps);
    bool has_changed();
    void decide(int rounds, bool learning);
    void note_fit();
    void learn(double inertia, bool prune);
    void follow_dopplers(std::vector<candidate>& candidates) const;
    void adopt(std::vector<candidate> candidates);
    double faintest() const;

    const estimator_settings d_settings;
    const int d_n;
    const double d_energy; // that a block's fit can draw on
    gain_fit d_fit;
    std::optional<soft_decisions> d_decide;
    sounded_channel d_sounded{ {}, true, 0, interpolator };

    // Powers are shares of the first block's.
    double d_level = 1, d_noise = 1;
    double d_peak = 1; // of the last block, as it came
    samples d_y;
    std::vector<candidate> d_grid;
    std::int64_t d_blocks = 0;        // since the beginning
    std::optional<double> d_variance; // of the decisions on this block, once it has some
    double d_error = 0;               // of a recent estimate

    // Sums over the blocks since the last step of learning.
    int d_noted = 0;
    double d_log_noise = 0;
    Eigen::MatrixXcd d_moments;
    Eigen::VectorXcd d_last, d_turns;
};

} // namespace gr::ddwave
