// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/rays/tracker.h"

namespace gr::ddwave {
namespace {

constexpr double typical_block = 288; // symbols
constexpr double max_timing_step = 0.5;
constexpr double least_wander = 1e-6, most_wander = 0.5;
constexpr double surprise = 7; // times the expected change: then wander leaps

// The wander assumed at first. Many rays are seldom all lines of sight.
constexpr int many_rays = 5;
constexpr double wander_of_few = 1e-4, wander_of_many = 0.03;
constexpr double wander_of_fading = 0.003; // more than phase noise gives

// Wander adapts over some three blocks. It falls unless the gains move by a little more
// than expected, which keeps it small on a still channel.
constexpr double wander_rate = 0.3, wander_balance = 1.2;

// A Doppler, as radians a block, wanders by this share of what its gain does, until its
// variance is so large that the filter would no longer be linear.
constexpr double doppler_wander = 0.05, most_doppler_variance = 0.1;

// Symbols squared a block, so that timing is never frozen.
constexpr double clock_jitter = 1e-7;
constexpr int most_attempts = 3; // at an update, each with more wander

} // namespace

void tracker::start(const sounding& found, std::size_t anchor)
{
    const int count = found.paths.size();
    d_paths = found.paths;
    for (path& p : d_paths) {
        p.delay -= found.paths[anchor].delay;
        p.doppler -= found.paths[anchor].doppler;
    }
    d_stretch = found.stretch;
    d_timing = d_moved = d_expected = 0;
    d_wander = count >= many_rays ? wander_of_many : wander_of_few;

    const auto source = [&](int i) {
        return i < 2 * count ? i / 2 * 4 + i % 2 : (i - 2 * count - 1) * 4 + 2;
    };
    const int timing = 2 * count, stretch = 3 * count + 1;
    d_covariance.setZero(stretch + 1, stretch + 1);
    for (int i = 0; i < stretch; ++i)
        for (int j = 0; j < stretch; ++j)
            if (i != timing && j != timing)
                d_covariance(i, j) = found.covariance(source(i), source(j));
    d_covariance(timing, timing) = found.covariance(4 * anchor + 3, 4 * anchor + 3);
    d_covariance(stretch, stretch) = found.covariance(4 * count, 4 * count);
}

bool tracker::fading() const { return d_wander > wander_of_fading; }

void tracker::add_wander(double amount)
{
    constexpr double faded = 0.6; // of the mean path's power: a weak path may rise
    const int count = d_paths.size();
    column turn(2 * count); // phase noise turns all paths together
    for (int p = 0; p < count; ++p) {
        const cd gain = d_paths[p].gain;
        const double power = std::min(std::norm(gain), d_power) + faded * d_power / count;
        d_covariance.diagonal().segment<2>(2 * p).array() +=
            amount * d_blocks * power / 2;
        turn.segment<2>(2 * p) << -gain.imag(), gain.real();

        constexpr double radian = 1 / (2 * pi * typical_block); // a block, as a Doppler
        double& doppler = d_covariance(2 * count + 1 + p, 2 * count + 1 + p);
        if (doppler < most_doppler_variance * radian * radian)
            doppler += doppler_wander * amount * d_blocks * radian * radian;
    }
    d_covariance.topLeftCorner(2 * count, 2 * count).noalias() +=
        (amount * d_blocks / 2 * turn).lazyProduct(turn.transpose());
}

void tracker::advance(double symbols, double power)
{
    if (d_expected > 0)
        d_wander *= std::exp(wander_rate *
                             (std::min(d_moved / d_expected, surprise) - wander_balance));
    d_wander = std::clamp(d_wander, least_wander, most_wander);
    d_moved = d_expected = 0;
    d_blocks = symbols / typical_block;
    d_power = power;

    const int count = d_paths.size(), timing = 2 * count, stretch = 3 * count + 1;
    cd turns[max_found_paths];
    for (int p = 0; p < count; ++p)
        d_paths[p].gain *= turns[p] = phasor(d_paths[p].doppler * symbols);
    d_timing += d_stretch * symbols;

    // covariance = F covariance F^T: F is applied to each column, twice over.
    for (int pass = 0; pass < 2; ++pass) {
        for (int j = 0; j <= stretch; ++j) {
            double* x = d_covariance.col(j).data();
            for (int p = 0; p < count; ++p) {
                const cd moved =
                    turns[p] * cd(x[2 * p], x[2 * p + 1]) +
                    d_paths[p].gain * cd(0, 2 * pi * symbols * x[timing + 1 + p]);
                x[2 * p] = moved.real();
                x[2 * p + 1] = moved.imag();
            }
            x[timing] += symbols * x[stretch];
        }
        d_covariance.transposeInPlace();
    }
    d_covariance(timing, timing) += clock_jitter * d_blocks;
    add_wander(d_wander);
}

double tracker::uncertainty() const
{
    constexpr double slope_power = 3.3; // of the raised cosine's derivative
    const int gains = 2 * d_paths.size();
    return d_covariance.diagonal().head(gains).sum() +
           slope_power * d_power * d_covariance(gains, gains);
}

bool tracker::solve()
{
    // With C the covariance's rows for what is seen, solve (I + J C_seen) X = [J C,
    // gradient].
    const int seen = d_equations.gradient.size(), all = d_covariance.cols();
    const auto rows = d_covariance.topRows(seen);
    d_system.resize(seen, seen + all + 1);
    d_system.middleCols(seen, all) =
        d_equations.information.transpose().lazyProduct(rows);
    d_system.leftCols(seen) = d_system.middleCols(seen, seen);
    d_system.diagonal().array() += 1;
    d_system.rightCols<1>() = d_equations.gradient;
    eliminate(d_system);
    d_gain = d_system.middleCols(seen, all);
    d_change = rows.transpose().lazyProduct(d_system.rightCols<1>());
    return d_change.allFinite();
}

void tracker::observe(const std::vector<const cf*>& signals,
                      const cf* residual,
                      std::size_t length,
                      double noise,
                      double share)
{
    const int count = d_paths.size(), gains = 2 * count;
    d_unknowns.clear();
    for (int p = 0; p < count; ++p)
        d_unknowns.insert(d_unknowns.end(), { { p, 1 }, { p, cd(0, 1) } });
    if (signals.size() > d_paths.size())
        d_unknowns.push_back({ count, 1 });
    d_equations.build(signals, d_unknowns, residual, length, noise);
    d_equations.information *= share;

    const int seen = d_unknowns.size();
    double moved = 0, expected = 0;
    for (int attempt = 1;; ++attempt) {
        if (!solve())
            return;
        moved = d_change.head(gains).squaredNorm();
        expected = d_covariance.topLeftCorner(seen, gains)
                       .cwiseProduct(d_gain.leftCols(gains))
                       .sum();
        if (attempt == most_attempts || moved <= surprise * expected ||
            d_wander >= most_wander)
            break;
        const double more = std::min(d_wander * moved / expected, most_wander);
        add_wander(more);
        d_wander += more;
    }
    d_moved += moved;
    d_expected += expected;

    const matrix rows = d_covariance.topRows(seen);
    for (int j = 0; j < rows.cols(); ++j)
        for (int i = j; i < rows.cols(); ++i)
            d_covariance(j, i) = d_covariance(i, j) -= rows.col(i).dot(d_gain.col(j));
    for (int p = 0; p < count; ++p) {
        d_paths[p].gain += cd(d_change[2 * p], d_change[2 * p + 1]);
        d_paths[p].doppler =
            std::clamp(d_paths[p].doppler + d_change[gains + 1 + p], -0.5, 0.5);
    }
    d_timing += std::clamp(d_change[gains], -max_timing_step, max_timing_step);
    d_stretch =
        std::clamp(d_stretch + d_change[3 * count + 1], -max_stretch, max_stretch);
}

} // namespace gr::ddwave
