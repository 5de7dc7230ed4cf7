// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/paths/path_fit.h"
#include "dsp/tone.h"
#include "link/pulse.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t dc_signal = 0, stretch_signal = 1, first_path = 2;
constexpr int max_steps = 8;
constexpr double least_noise = 1e-6;
constexpr double worthwhile = 0.995; // a step that leaves more of the error is the last

// Inverse variances of one step. They keep paths that the data cannot tell apart still.
constexpr double gain_prior = 1, move_prior = 50;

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

fitted_paths path_fit::operator()(const std::vector<path>& paths,
                                  const std::vector<known_run>& runs,
                                  double dc_frequency)
{
    d_runs = runs;
    d_total = runs.size() * d_length;
    d_signals.resize((first_path + 3 * paths.size()) * d_total);
    d_heard.clear();
    d_time.clear();
    for (const known_run& run : runs) {
        turn(dc_frequency, run, signal(dc_signal) + d_heard.size());
        d_heard.insert(d_heard.end(), run.heard, run.heard + d_length);
        for (std::size_t i = 0; i < d_length; ++i)
            d_time.emplace_back(run.middle + i - (d_length - 1) / 2.0);
    }
    d_found = { paths };
    for (path& p : d_found.paths)
        p = { std::clamp(p.delay, -d_farthest, d_farthest), p.doppler, 0 };

    explain();
    improve(unknowns::gains);
    for (int step = 0; step < max_steps && improve(unknowns::all); ++step)
        ;
    return d_found;
}

void path_fit::explain()
{
    const simd_kernels& vector = simd();
    d_residual.resize(d_total);
    cf *residual = d_residual.data(), *drift = signal(stretch_signal);
    std::fill_n(drift, d_total, 0);
    vector.add_scaled(residual, d_heard.data(), signal(dc_signal), -cf(d_found.dc),
                      d_total);
    std::size_t row = first_path;
    for (const path& p : d_found.paths) {
        cf *plain = signal(row++), *timed = signal(row++), *slope = signal(row++);
        for (std::size_t r = 0, at = 0; r < d_runs.size(); ++r, at += d_length) {
            echo(p, d_runs[r], plain + at);
            echo_slope(p.delay)(d_runs[r].sent, slope + at, d_length);
            vector.multiply(slope + at, slope + at, d_rotation.data(), d_length);
        }
        vector.multiply(timed, plain, d_time.data(), d_total);
        vector.add_scaled(residual, residual, plain, -cf(p.gain), d_total);
        vector.add_scaled(drift, drift, slope, cf(p.gain), d_total);
    }
    vector.multiply(drift, drift, d_time.data(), d_total);
    vector.add_scaled(residual, residual, drift, -d_found.stretch, d_total);
    const double freedom = d_total - 2.0 * d_found.paths.size() - 1;
    d_found.noise = std::max(vector.energy(residual, d_total) / freedom, least_noise);
}

//! The changes of DC and stretch, and then of each path's gain, Doppler and delay.
std::vector<double> path_fit::solve(unknowns which)
{
    const double moves = which == unknowns::all; // else those unknowns have no effect
    const double stretches = d_runs.size() > 1 ? moves : 0;
    std::vector<sensitivity> effects{ { dc_signal, 1 },
                                      { dc_signal, cd(0, 1) },
                                      { stretch_signal, stretches } };
    std::vector<double> priors(effects.size(), 1);
    int row = first_path;
    for (const path& p : d_found.paths) {
        effects.insert(effects.end(), { { row, 1 },
                                        { row, cd(0, 1) },
                                        { row + 1, moves * p.gain * cd(0, 2 * pi) },
                                        { row + 2, moves * p.gain } });
        priors.insert(priors.end(), { gain_prior, gain_prior,
                                      move_prior * d_length * d_length, move_prior });
        row += 3;
    }
    std::vector<const cf*> signals;
    for (int i = 0; i < row; ++i)
        signals.push_back(signal(i));
    d_equations.build(signals, effects, d_residual.data(), d_total, d_found.noise);

    const int count = effects.size();
    wide_matrix system(count, count + 1);
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j < count; ++j)
            system(i, j) = d_equations.information(i, j) + (i == j) * priors[i];
        system(i, count) = d_equations.gradient(i);
    }
    eliminate(system);
    std::vector<double> change;
    for (int i = 0; i < count; ++i)
        change.push_back(std::isfinite(system(i, count)) ? system(i, count) : 0);
    return change;
}

//! Takes as much of one step as explains more. Returns true if another is worthwhile.
bool path_fit::improve(unknowns which)
{
    const std::vector<double> change = solve(which);
    const fitted_paths before = d_found;
    for (const double share : { 1.0, 0.5, 0.2, 0.0 }) {
        d_found = before;
        d_found.dc += share * cd(change[0], change[1]);
        d_found.stretch += share * change[2];
        const double* by = &change[3];
        for (path& p : d_found.paths) {
            p.gain += share * cd(by[0], by[1]);
            p.doppler += share * by[2];
            p.delay = std::clamp(p.delay + share * by[3], -d_farthest, d_farthest);
            by += 4;
        }
        explain();
        if (d_found.noise <= before.noise)
            break;
    }
    return d_found.noise < worthwhile * before.noise;
}

} // namespace gr::ddwave
