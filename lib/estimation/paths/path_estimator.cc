// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/paths/path_estimator.h"
#include "link/pulse.h"

namespace gr::ddwave {
namespace {

constexpr double weakest = 1e-4;      // of the power: below lie the pulse's own errors
constexpr double false_alarms = 0.01; // per search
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
      d_a(d_spectrum.size()),
      d_b(d_spectrum.size()),
      d_twice(2 * d_spectrum.size()),
      d_fit(length(), layout.guard - echo_reach - 1e-3, path_fit::goal::posterior)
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
}

void path_estimator::operator()(double dc_frequency,
                                std::size_t most_paths,
                                bool may_yield,
                                bool may_crowd)
{
    const cf* preamble = &d_layout.preamble[d_layout.guard];
    const cd gain = cd(simd().dot(preamble, input(), length())) / double(length());
    d_found.paths = { { 0, 0, gain } };
    d_found.dc = d_found.stretch = 0;
    d_fit.observe({ { preamble, input(), 0 } }, dc_frequency);
    d_fit.refine(d_found);
    d_yielded = false;
    while (d_found.paths.size() < most_paths &&
           (may_crowd || !crowded(d_found.paths, length()))) {
        const auto next = strongest_in(d_fit.residual(), d_found.noise);
        d_yielded = next && may_yield && calls_for_taps(*next);
        if (!next || d_yielded)
            break;
        d_found.paths.push_back(*next);
        d_fit.refine(d_found);
    }
    d_found.covariance = d_fit.covariance();
}

bool path_estimator::calls_for_taps(const path& next) const
{
    const double turns = d_found.paths.size() == 1 ? still_turns : slow_turns;
    return std::all_of(d_found.paths.begin(), d_found.paths.end(), [&](const path& p) {
        return std::abs(next.doppler - p.doppler) * length() < turns;
    });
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

std::optional<path> path_estimator::strongest_in(const cf* residual, double noise)
{
    if (noise < weakest)
        return {};
    const simd_kernels& vector = simd();
    const int size = d_spectrum.size(), guard = d_layout.guard;
    const int reach = guard - echo_reach, delays = 2 * reach + 1;
    cf *a = d_a.data(), *b = d_b.data();
    std::fill(d_a.begin(), d_a.end(), 0);
    std::copy_n(residual, length(), a + guard);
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
    if (power * length() < std::log(cells / false_alarms) * noise || power < weakest / 4)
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
