// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/paths/path_fit.h"
#include "dsp/tone.h"
#include "estimation/front/matched_filter.h"
#include "link/pulse.h"

#include <Eigen/Cholesky>

namespace gr::ddwave {
namespace {

constexpr double converged = 0.3; // twice what a step would add to the log-likelihood
constexpr double least_noise = 1e-6;

// Inverse variances. No gain is much above the total, and no path moves far in one step,
// which keeps paths still that the data cannot tell apart.
constexpr double gain_prior = 8, move_prior = 50, damping = 1;
constexpr double clock_prior = 1 / (clock_spread * clock_spread);

struct effort {
    int most_steps;
    double stalled; // of the noise: a step that leaves more is the last
};
constexpr effort quick{ 6, 0.98 }, thorough{ 9, 0.995 };

} // namespace

void path_fit::turn(double frequency, const known_run& run, cf* out) const
{
    tone(out, phasor(frequency * (run.middle - (d_length - 1) / 2.0)), frequency,
         d_length);
}

void path_fit::echo(const path& p, const known_run& run, cf* out)
{
    d_rotation.resize(d_length);
    turn(p.doppler, run, d_rotation.data());
    echo_filter(p.delay)(run.sent, out, d_length);
    simd().multiply(out, out, d_rotation.data(), d_length);
}

void path_fit::observe(const std::vector<known_run>& runs, double dc_frequency)
{
    d_runs = runs;
    d_time.resize(runs.size() * d_length);
    d_residual.resize(d_time.size());
    d_signals.resize(std::max(d_signals.size(), d_time.size()));
    for (std::size_t r = 0, at = 0; r < d_runs.size(); ++r, at += d_length) {
        turn(dc_frequency, d_runs[r], signal(0) + at);
        const float first = d_runs[r].middle - (d_length - 1) / 2.0;
        for (int i = 0; i < int(d_length); ++i)
            d_time[at + i] = first + i;
    }
}

//! Sets the signals, the residual and found.noise.
void path_fit::explain(fitted_paths& found)
{
    const simd_kernels& vector = simd();
    const std::size_t total = d_time.size(), count = found.paths.size();
    d_signals.resize(std::max(d_signals.size(), (2 + 3 * count) * total));
    cf *residual = d_residual.data(), *drift = signal(1 + 3 * count);
    std::fill_n(drift, total, 0);
    for (std::size_t r = 0, at = 0; r < d_runs.size(); ++r, at += d_length)
        vector.add_scaled(residual + at, d_runs[r].heard, signal(0) + at, -cf(found.dc),
                          d_length);
    std::size_t row = 1;
    for (const path& p : found.paths) {
        cf *plain = signal(row++), *timed = signal(row++), *slope = signal(row++);
        for (std::size_t r = 0, at = 0; r < d_runs.size(); ++r, at += d_length) {
            echo(p, d_runs[r], plain + at);
            echo_slope(p.delay)(d_runs[r].sent, slope + at, d_length);
            vector.multiply(slope + at, slope + at, d_rotation.data(), d_length);
        }
        vector.multiply(timed, plain, d_time.data(), total);
        vector.add_scaled(residual, residual, plain, -cf(p.gain), total);
        vector.add_scaled(drift, drift, slope, cf(p.gain), total);
    }
    vector.multiply(drift, drift, d_time.data(), total);
    vector.add_scaled(residual, residual, drift, -found.stretch, total);
    const double freedom = total - 2.0 * count - 1;
    found.noise = std::max(vector.energy(residual, total) / freedom, least_noise);
}

//! The Gauss-Newton step, in the order of covariance().
column path_fit::solve(const fitted_paths& found)
{
    const int count = found.paths.size();
    d_rows.clear(), d_unknowns.clear();
    for (int i = 0; i <= 3 * count + 1; ++i)
        d_rows.push_back(signal(i));
    for (int p = 0; p < count; ++p) {
        const cd gain = found.paths[p].gain;
        d_unknowns.insert(d_unknowns.end(), { { 1 + 3 * p, 1 },
                                              { 1 + 3 * p, cd(0, 1) },
                                              { 2 + 3 * p, gain * cd(0, 2 * pi) },
                                              { 3 + 3 * p, gain } });
    }
    const double stretches = d_posterior || d_runs.size() > 1;
    d_unknowns.insert(d_unknowns.end(),
                      { { 1 + 3 * count, stretches }, { 0, 1 }, { 0, cd(0, 1) } });
    d_equations.build(d_rows, d_unknowns, residual(), d_time.size(), found.noise);

    const double cell = 1.0 / d_length;
    const auto hold = [&](int unknown, double prior, double value) {
        d_equations.information(unknown, unknown) += d_posterior ? prior : damping;
        d_equations.gradient(unknown) -= d_posterior ? prior * value : 0;
    };
    for (int p = 0; p < count; ++p) {
        hold(4 * p, gain_prior, found.paths[p].gain.real());
        hold(4 * p + 1, gain_prior, found.paths[p].gain.imag());
        d_equations.information(4 * p + 2, 4 * p + 2) += move_prior / (cell * cell);
        d_equations.information(4 * p + 3, 4 * p + 3) += move_prior;
    }
    hold(4 * count, clock_prior, found.stretch);
    return d_equations.information.llt().solve(d_equations.gradient);
}

void path_fit::refine(fitted_paths& found)
{
    for (path& p : found.paths)
        p.delay = std::clamp(p.delay, -d_farthest, d_farthest);
    explain(found);
    const auto [most_steps, stalled] = d_posterior ? quick : thorough;
    for (int step = 0; step < most_steps; ++step) {
        const column change = solve(found);
        if (!change.allFinite() ||
            (!d_posterior && change.dot(d_equations.gradient) < converged))
            return;

        // Shorten the step until it explains more.
        const fitted_paths before = found;
        for (const double share : { 1.0, 0.5, 0.2, 0.0 }) {
            const double* by = change.data();
            for (std::size_t p = 0; p < found.paths.size(); ++p, by += 4) {
                const path& old = before.paths[p];
                found.paths[p] = {
                    std::clamp(old.delay + share * by[3], -d_farthest, d_farthest),
                    old.doppler + share * by[2], old.gain + share * cd(by[0], by[1])
                };
            }
            found.stretch = before.stretch + share * by[0];
            found.dc = before.dc + share * cd(by[1], by[2]);
            explain(found);
            if (found.noise <= before.noise)
                break;
        }
        if (found.noise > stalled * before.noise)
            return;
    }
}

matrix path_fit::covariance() const
{
    const int count = d_equations.gradient.size();
    return d_equations.information.llt().solve(matrix::Identity(count, count));
}

} // namespace gr::ddwave
