// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/paths/path_estimator.h"
#include "dsp/tone.h"
#include "link/pulse.h"

#include <Eigen/Cholesky>

namespace gr::ddwave {
namespace {

constexpr double weakest = 1e-4; // of the power: below lie the pulse's own errors
constexpr double least_noise = 1e-6;
constexpr double false_alarms = 0.01; // per search
constexpr int max_steps = 6;
constexpr double stalled = 0.98; // of the noise: a step that leaves more is the last
// Turns of one path against another over the preamble. A first estimate is not much finer
// than the one, and a parabola can follow a third of the other.
constexpr double still_turns = 0.1, slow_turns = 1.8;

constexpr int max_fold = 16;

//! How far Doppler is searched on either side, in cycles per symbol.
double doppler_reach(int n) { return std::max(1.0 / 32, 4.0 / n); }

int fold_for(const frame_layout& layout)
{
    int fold = 1;
    while (fold < max_fold && 6 * fold * layout.guard <= int(layout.preamble.size()))
        fold *= 2;
    return fold;
}

} // namespace

path_estimator::path_estimator(const frame_layout& layout)
    : d_layout(layout),
      d_doppler_steps(
          std::min(std::ceil(doppler_reach(layout.n) * layout.preamble.size()), 128.0)),
      d_fold(fold_for(layout)),
      d_forward(layout.preamble.size(), 1, direction::forward, planning::quick),
      d_backward(layout.preamble.size(), 1, direction::backward, planning::quick),
      d_short_backward(
          layout.preamble.size() / d_fold, 1, direction::backward, planning::quick),
      d_spectrum(layout.preamble.size()),
      d_dealt_spectrum(d_spectrum.size()),
      d_dealt(2 * d_spectrum.size()),
      d_input(layout.preamble.size() - 2 * layout.guard),
      d_residual(length()),
      d_rotation(length()),
      d_a(d_spectrum.size()),
      d_b(d_spectrum.size()),
      d_twice(2 * d_spectrum.size())
{
    // Advanced by the guard, so that delays from -guard on come out in order.
    std::rotate_copy(layout.preamble.begin(), layout.preamble.begin() + layout.guard,
                     layout.preamble.end(), d_a.begin());
    d_forward(d_a.data(), d_spectrum.data());
    // Bins that are summed must agree in phase at the middle delay, which is `guard`.
    const int size = d_spectrum.size();
    for (int k = 0; k < size; ++k)
        d_dealt_spectrum[k % d_fold * (size / d_fold) + k / d_fold] =
            d_spectrum[k] * cf(phasor(-double(k % d_fold) * layout.guard / size));
    for (std::size_t i = 0; i < length(); ++i)
        d_time.emplace_back(i - (length() - 1) / 2.0);
}

void path_estimator::operator()(double dc_frequency,
                                std::size_t most_paths,
                                bool may_yield)
{
    const cf* preamble = &d_layout.preamble[d_layout.guard];
    const cd gain = cd(simd().dot(preamble, input(), length())) / double(length());
    d_found.paths = { { 0, 0, gain } };
    d_found.dc = d_found.stretch = 0;
    d_signals.resize(std::max(d_signals.size(), length()));
    tone(signal(0), phasor(-dc_frequency * (length() - 1) / 2), dc_frequency, length());
    fit();
    d_yielded = false;
    while (d_found.paths.size() < most_paths) {
        const auto next = strongest_left();
        d_yielded = next && may_yield && calls_for_taps(*next);
        if (!next || d_yielded)
            break;
        d_found.paths.push_back(*next);
        fit();
    }
    const int count = d_equations.gradient.size();
    d_found.covariance =
        d_equations.information.llt().solve(matrix::Identity(count, count));
}

bool path_estimator::calls_for_taps(const path& next) const
{
    const double turns = d_found.paths.size() == 1 ? still_turns : slow_turns;
    return std::all_of(d_found.paths.begin(), d_found.paths.end(), [&](const path& p) {
        return std::abs(next.doppler - p.doppler) * length() < turns;
    });
}

std::optional<path> path_estimator::strongest_in(const cf* residual, double noise)
{
    std::copy_n(residual, length(), d_residual.begin());
    d_found.noise = noise;
    return strongest_left();
}

void path_estimator::explain()
{
    const simd_kernels& vector = simd();
    const std::size_t n = length(), count = d_found.paths.size();
    d_signals.resize(std::max(d_signals.size(), (2 + 3 * count) * n));
    cf *residual = d_residual.data(), *drift = signal(1 + 3 * count);
    std::fill_n(drift, n, 0);
    vector.add_scaled(residual, input(), signal(0), -cf(d_found.dc), n);
    for (std::size_t p = 0; p < count; ++p) {
        const path& found = d_found.paths[p];
        tone(d_rotation.data(), phasor(-found.doppler * (n - 1) / 2), found.doppler, n);
        const auto echo = [&](const delay_filter& filter, cf* out) {
            filter(&d_layout.preamble[d_layout.guard], out, n);
            vector.multiply(out, out, d_rotation.data(), n);
        };
        echo(echo_filter(found.delay), signal(1 + 3 * p));
        vector.multiply(signal(2 + 3 * p), signal(1 + 3 * p), d_time.data(), n);
        echo(echo_slope(found.delay), signal(3 + 3 * p));
        vector.add_scaled(residual, residual, signal(1 + 3 * p), -cf(found.gain), n);
        vector.add_scaled(drift, drift, signal(3 + 3 * p), cf(found.gain), n);
    }
    vector.multiply(drift, drift, d_time.data(), n);
    vector.add_scaled(residual, residual, drift, -d_found.stretch, n);
    d_found.noise =
        std::max(vector.energy(residual, n) / (n - 2.0 * count - 1), least_noise);
}

void path_estimator::fit()
{
    const int count = d_found.paths.size();
    const double cell = 1.0 / length(), farthest = d_layout.guard - echo_reach - 1e-3;
    std::vector<const cf*> signals;
    std::vector<sensitivity> unknowns;
    explain();
    for (int i = 0; i <= 3 * count + 1; ++i)
        signals.push_back(signal(i));

    for (int step = 0; step < max_steps; ++step) {
        unknowns.clear();
        for (int p = 0; p < count; ++p) {
            const cd gain = d_found.paths[p].gain;
            unknowns.insert(unknowns.end(), { { 1 + 3 * p, 1 },
                                              { 1 + 3 * p, cd(0, 1) },
                                              { 2 + 3 * p, gain * cd(0, 2 * pi) },
                                              { 3 + 3 * p, gain } });
        }
        unknowns.insert(unknowns.end(),
                        { { 1 + 3 * count, 1 }, { 0, 1 }, { 0, cd(0, 1) } });
        d_equations.build(signals, unknowns, d_residual.data(), length(), d_found.noise);

        // Priors: no gain is much above the total, and no path moves far in one step.
        constexpr double gain_prior = 8, move_prior = 50;
        for (int p = 0; p < count; ++p) {
            const cd gain = d_found.paths[p].gain;
            d_equations.information.diagonal().segment<4>(4 * p) += Eigen::Vector4d(
                gain_prior, gain_prior, move_prior / (cell * cell), move_prior);
            d_equations.gradient.segment<2>(4 * p) -=
                gain_prior * Eigen::Vector2d(gain.real(), gain.imag());
        }
        constexpr double clock_prior = 1 / (clock_spread * clock_spread);
        d_equations.information(4 * count, 4 * count) += clock_prior;
        d_equations.gradient(4 * count) -= clock_prior * d_found.stretch;
        const column change = d_equations.information.llt().solve(d_equations.gradient);
        if (!change.allFinite())
            return;

        // Halve the step until it explains more.
        const std::vector<path> before = d_found.paths;
        const cd dc = d_found.dc;
        const double stretch = d_found.stretch, noise = d_found.noise;
        for (const double share : { 1.0, 0.5, 0.2, 0.0 }) {
            for (int p = 0; p < count; ++p) {
                const Eigen::Vector4d by = share * change.segment<4>(4 * p);
                d_found.paths[p] = {
                    std::clamp(before[p].delay + by[3], -farthest, farthest),
                    before[p].doppler + by[2], before[p].gain + cd(by[0], by[1])
                };
            }
            d_found.stretch = stretch + share * change[4 * count];
            d_found.dc = dc + share * cd(change[4 * count + 1], change[4 * count + 2]);
            explain();
            if (d_found.noise <= noise)
                break;
        }
        if (d_found.noise > stalled * noise)
            return;
    }
}

//! Few delays matter, so neighbouring bins of each cross-spectrum are summed before a
//! shorter transform. That costs a decibel at the farthest delay.
int path_estimator::likeliest_step()
{
    const simd_kernels& vector = simd();
    const int size = d_spectrum.size(), bins = size / d_fold;
    const int reach = d_layout.guard - echo_reach;
    for (int r = 0; r < d_fold; ++r)
        vector.decimate(&d_dealt[2 * bins * r], &d_twice[r], d_fold, 0, 2 * bins);

    float best = -1;
    int best_step = 0;
    const cf *sent[max_fold], *heard[max_fold];
    for (int step = -d_doppler_steps; step <= d_doppler_steps; ++step) {
        for (int r = 0; r < d_fold; ++r) {
            const int bin = (step + r) & (size - 1);
            sent[r] = &d_dealt_spectrum[bins * r];
            heard[r] = &d_dealt[2 * bins * (bin % d_fold) + bin / d_fold];
        }
        vector.sum_products(d_a.data(), sent, heard, d_fold, true, bins);
        d_short_backward(d_a.data(), d_b.data());
        const cf* delays = &d_b[echo_reach];
        if (const float top = std::norm(delays[vector.peak(delays, 2 * reach + 1)]);
            top > best)
            best = top, best_step = step;
    }
    return best_step;
}

std::optional<path> path_estimator::strongest_left()
{
    if (d_found.noise < weakest)
        return {};
    const simd_kernels& vector = simd();
    const int size = d_spectrum.size(), guard = d_layout.guard;
    const int reach = guard - echo_reach, delays = 2 * reach + 1;
    cf *a = d_a.data(), *b = d_b.data();
    std::fill(d_a.begin(), d_a.end(), 0);
    std::copy(d_residual.begin(), d_residual.end(), a + guard);
    d_forward(a, d_twice.data());
    std::copy_n(d_twice.data(), size, &d_twice[size]);

    const int best_step = likeliest_step();

    // The ambiguity function at one Doppler: b[guard + delay].
    const auto correlate = [&](int step) {
        vector.multiply_conj(a, &d_twice[floor_mod(step, size)], d_spectrum.data(), size);
        d_backward(a, b);
    };
    correlate(best_step);
    const int at = echo_reach + vector.peak(b + echo_reach, delays);
    const double best = std::norm(b[at]);
    const double scale = 1.0 / (double(size) * length()), power = best * scale * scale;
    const double cells = delays * (2 * d_doppler_steps + 1);
    if (power * length() < std::log(cells / false_alarms) * d_found.noise ||
        power < weakest / 4)
        return {};

    double heights[3];
    for (const int side : { -1, 1, 0 }) {
        correlate(best_step + side);
        heights[side + 1] = std::abs(b[at]);
    }
    const double delay =
        at - guard +
        std::clamp(summit(std::abs(b[at - 1]), heights[1], std::abs(b[at + 1])), -0.5,
                   0.5);
    const double farthest = reach - 1e-3;
    return path{ std::clamp(delay, -farthest, farthest),
                 (best_step +
                  std::clamp(summit(heights[0], heights[1], heights[2]), -0.5, 0.5)) /
                     size,
                 cd(b[at]) * scale * phasor(best_step * (size - 1.0) / (2 * size)) };
}

} // namespace gr::ddwave
