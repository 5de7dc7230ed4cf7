// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/sparse_taps.h"
#include "dsp/conjugate_gradients.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr int rounds = 4;       // each lowers the floor by 15 dB or more
constexpr int max_steps = 30;   // of conjugate gradients
constexpr double settled = 0.5; // a step that explains fewer symbols' noise ends them
constexpr double standing = 20; // times the median: noise passes in one cell of a million
constexpr int skirt = 2; // cells on each side of one that stands out, for its tails

spline_taps taps_within(std::size_t length, int reach, int spacing)
{
    spline_taps taps;
    taps.reset(length, spacing);
    taps.lags.resize(2 * reach + 1);
    std::iota(taps.lags.begin(), taps.lags.end(), -reach);
    return taps;
}

//! At least twice as many as there are knots, or the gains would have to be periodic.
int bins_for(int knots)
{
    int bins = 8;
    while (bins < 2 * knots)
        bins *= 2;
    return bins;
}

} // namespace

sparse_taps::sparse_taps(const padded<cf>& sent,
                         const padded<cf>& heard,
                         std::size_t length,
                         int reach,
                         int spacing)
    : d_sent(sent),
      d_heard(heard),
      d_all(taps_within(length, reach, spacing)),
      d_fit(d_all),
      d_bins(bins_for(d_all.knots())),
      d_columns(2 * band * d_bins + 1),
      d_forward(d_bins, 1, direction::forward, planning::quick),
      d_backward(d_bins, 1, direction::backward, planning::quick),
      d_in(d_bins),
      d_out(d_bins),
      d_left(d_all.lags.size() * d_columns),
      d_chosen(d_left.size()),
      d_residual(heard)
{
    const int knots = d_all.knots();
    for (int j = 0; j < knots; ++j) { // Blackman's: sidelobes at -58 dB
        const double angle = 2 * pi * (j + 0.5) / knots;
        d_window.push_back(
            (1 - (0.5 * std::cos(angle) - 0.08 * std::cos(2 * angle)) / 0.42) / knots);
    }
    d_fit.lags.clear();
    for (int round = 0; find_cells() && round < rounds; ++round)
        solve();
}

const cf* sparse_taps::transform(const cf* knots, bool windowed)
{
    std::fill(std::copy_n(knots, d_all.knots(), d_in.begin()), d_in.end(), 0);
    if (windowed)
        simd().apply_weights(d_in.data(), d_in.data(), d_window.data(), d_window.size());
    d_forward(d_in.data(), d_out.data());
    return d_out.data();
}

//! What a quadratic spline keeps of a column's Doppler.
double sparse_taps::droop(int column) const
{
    return std::pow(sinc(double(column - d_columns / 2) / d_bins), 3);
}

//! Maps the residual, and chooses what stands out in it. False if nothing new does.
bool sparse_taps::find_cells()
{
    d_all.correlate(d_residual, d_sent, d_all.values);
    std::vector<float> powers, scales;
    for (int column = 0; column < d_columns; ++column)
        scales.push_back(1 / (d_all.spacing() * droop(column)));
    for (std::size_t row = 0; row < d_all.lags.size(); ++row) {
        const cf* bins = transform(d_all.values.col(row).data(), true);
        for (int column = 0; column < d_columns; ++column) {
            d_left[powers.size()] = bins[bin_of(column)] * scales[column];
            powers.push_back(std::norm(bins[bin_of(column)]));
        }
    }
    std::vector<float> sorted = powers;
    const auto middle = sorted.begin() + sorted.size() / 2;
    std::nth_element(sorted.begin(), middle, sorted.end());
    // The first round takes the strongest cell at least, so that there is a fit.
    const float least =
        d_cells.empty()
            ? std::min<float>(standing * *middle, *std::max_element(middle, sorted.end()))
            : standing * *middle;

    bool found = false;
    for (std::size_t at = 0; at < powers.size(); ++at) {
        const int column = at % d_columns;
        for (int k = -std::min(skirt, column);
             powers[at] >= least && k <= std::min(skirt, d_columns - 1 - column); ++k) {
            found = found || !d_chosen[at + k];
            d_chosen[at + k] = true;
        }
    }
    return found;
}

void sparse_taps::explain(const samples& weights, padded<cf>& y)
{
    d_fit.values.resize(d_fit.knots(), d_fit.lags.size());
    for (std::size_t i = 0; i < d_cells.size();) {
        const int tap = d_cells[i].tap;
        std::fill(d_in.begin(), d_in.end(), 0);
        for (; i < d_cells.size() && d_cells[i].tap == tap; ++i)
            d_in[d_cells[i].bin] = weights[i];
        d_backward(d_in.data(), d_out.data());
        std::copy_n(d_out.begin(), d_fit.knots(), d_fit.values.col(tap).data());
    }
    d_fit.filter(d_fit.values, d_sent, y);
    std::fill_n(y.data() + d_fit.length(), padded<cf>::margin, 0);
    std::fill_n(y.data() - padded<cf>::margin, padded<cf>::margin, 0);
}

void sparse_taps::correlate(const padded<cf>& y, samples& weights)
{
    d_fit.correlate(y, d_sent, d_fit.values);
    for (std::size_t i = 0; i < d_cells.size();) {
        const int tap = d_cells[i].tap;
        const cf* bins = transform(d_fit.values.col(tap).data(), false);
        for (; i < d_cells.size() && d_cells[i].tap == tap; ++i)
            weights[i] = bins[d_cells[i].bin];
    }
}

//! Least squares on the chosen cells. Stopping early keeps it from fitting the noise.
void sparse_taps::solve()
{
    d_cells.clear(), d_fit.lags.clear();
    for (std::size_t at = 0; at < d_chosen.size(); ++at)
        if (const int lag = d_all.lags[at / d_columns]; d_chosen[at]) {
            if (d_fit.lags.empty() || d_fit.lags.back() != lag)
                d_fit.lags.push_back(lag);
            d_cells.push_back({ int(d_fit.lags.size()) - 1, bin_of(at % d_columns) });
        }
    const simd_kernels& vector = simd();
    const std::size_t count = d_cells.size(), length = d_fit.length();
    samples weights(count), slope(count), way(count);
    padded<cf> image;
    d_residual = d_heard;
    cf* residual = d_residual.data();
    conjugate_gradients(
        weights.data(), slope, slope, way, max_steps, 0,
        [&] { correlate(d_residual, slope); },
        [&](float) {
            explain(way, image);
            return vector.energy(image.data(), length);
        },
        [&](float alpha, float fall) {
            if (!(fall * length > settled * vector.energy(residual, length)))
                return false;
            vector.add_scaled(residual, residual, image.data(), -alpha, length);
            return true;
        });
    explain(weights, image);
}

channel_map sparse_taps::map(double gain)
{
    channel_map result;
    result.rows = d_all.lags.size();
    result.columns = d_columns;
    result.spacing = d_fit.spacing();
    result.doppler_step = 1.0 / (d_bins * result.spacing);
    result.taps = d_fit.lags;

    samples cells = d_left;
    for (std::size_t tap = 0; tap < result.taps.size(); ++tap) {
        const cf* bins = transform(d_fit.values.col(tap).data(), true);
        cf* row = &cells[(result.taps[tap] + result.rows / 2) * d_columns];
        for (int column = 0; column < d_columns; ++column)
            row[column] += bins[bin_of(column)] * float(droop(column));
    }
    for (const cf value : cells)
        result.power.push_back(std::norm(gain * cd(value)));

    for (std::size_t q = 0; q < d_fit.length(); q += result.spacing) {
        result.gains.resize(result.gains.size() + result.taps.size());
        d_fit.gains(q, 1, &*(result.gains.end() - result.taps.size()), 1);
    }
    simd().scale(result.gains.data(), result.gains.data(), gain, result.gains.size());
    return result;
}

} // namespace gr::ddwave
