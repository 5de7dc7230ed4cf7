// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/doppler_band.h"
#include "dsp/tone.h"
#include "sensing/ambiguity.h"

#include <set>

namespace gr::ddwave {
namespace {

// Cycles from knot to knot. The splines' aliases are at -50 dB for the outermost cell,
// and at -70 dB for a path, which lies `inside` cells or more from the ends of its run.
constexpr double fastest = 0.125, fastest_path = 0.0625;
constexpr int inside = 6;
constexpr std::size_t piece = 512; // symbols that are turned at a time

} // namespace

cell_grid::cell_grid(std::size_t length)
    : length(length),
      period(spline_taps::coarsest * fft_length(2.0 * length / spline_taps::coarsest)),
      middle((length - 1) / 2.0)
{
}

struct doppler_band::extent {
    int first, last, spacing = spline_taps::coarsest;
    std::set<int> lags;

    extent(const cell_grid& grid, const std::vector<cell_run>& runs)
        : first(runs[0].first_bin), last(first)
    {
        for (const cell_run& run : runs) {
            first = std::min(first, run.first_bin);
            last = std::max(last, run.last_bin());
            lags.insert(run.lag);
        }
        double cycles = (last - first) / 2.0 / fastest;
        for (const cell_run& run : runs) {
            const double off =
                std::abs(run.first_bin + run.last_bin() - first - last) / 2.0;
            cycles = std::max(cycles,
                              (off + std::max(run.count / 2 - inside, 0)) / fastest_path);
        }
        while (spacing > spline_taps::finest && cycles * spacing > grid.period)
            spacing /= 2;
    }

    //! For each symbol, where a lag with few knots costs 1.
    double cost() const { return 2 + lags.size() * (1 + 24.0 / spacing); }
};

std::vector<doppler_band> doppler_band::split(const cell_grid& grid,
                                              std::vector<cell_run> runs)
{
    std::stable_sort(runs.begin(), runs.end(),
                     [](auto& a, auto& b) { return a.first_bin < b.first_bin; });
    const int gap = fastest * grid.period / spline_taps::coarsest;
    std::vector<std::vector<cell_run>> parts;
    int last = 0;
    for (const cell_run& run : runs) {
        if (parts.empty() || run.first_bin > last + gap) {
            parts.emplace_back();
            last = run.last_bin();
        }
        parts.back().push_back(run);
        last = std::max(last, run.last_bin());
    }
    double cost = 0;
    for (const auto& part : parts)
        cost += extent(grid, part).cost();
    if (parts.size() > 1 && extent(grid, runs).cost() < cost)
        parts = { runs };

    std::vector<doppler_band> bands;
    for (const auto& part : parts)
        bands.push_back(doppler_band(grid, part, extent(grid, part)));
    return bands;
}

doppler_band::doppler_band(const cell_grid& grid,
                           std::vector<cell_run> runs,
                           const extent& bins)
    : d_grid(grid),
      d_runs(std::move(runs)),
      d_first_bin(bins.first),
      d_centre((bins.first + bins.last) / 2),
      d_forward(grid.period / bins.spacing, 1, direction::forward, planning::quick),
      d_backward(grid.period / bins.spacing, 1, direction::backward, planning::quick),
      d_turn(piece),
      d_turn_back(piece),
      d_in(grid.period / bins.spacing),
      d_out(d_in.size())
{
    std::stable_sort(d_runs.begin(), d_runs.end(),
                     [](auto& a, auto& b) { return a.lag < b.lag; });
    d_taps.reset(grid.length, bins.spacing);
    d_taps.lags.assign(bins.lags.begin(), bins.lags.end());
    d_taps.values.resize(d_taps.knots(), d_taps.lags.size());
    for (int bin = bins.first; bin <= bins.last; ++bin) {
        const double doppler = double(bin - d_centre) / grid.period;
        const double droop = std::pow(sinc(doppler * bins.spacing), 3);
        d_response.emplace_back(phasor(doppler * (d_taps.time_of(0) - grid.middle)) /
                                droop);
    }
    tone(d_turn.data(), 1, double(d_centre) / grid.period, piece);
    tone(d_turn_back.data(), 1, -double(d_centre) / grid.period, piece);
}

cd doppler_band::turn_at(std::size_t q) const
{
    return phasor(d_centre * (q - d_grid.middle) / d_grid.period);
}

void doppler_band::set_knots(const samples& weights)
{
    auto run = d_runs.begin();
    for (std::size_t tap = 0; tap < d_taps.lags.size(); ++tap) {
        std::fill(d_in.begin(), d_in.end(), 0);
        for (; run != d_runs.end() && run->lag == d_taps.lags[tap]; ++run)
            for (int k = 0, bin = run->first_bin; k < run->count; ++k, ++bin)
                d_in[place_of(bin)] =
                    weights[run->at + k] * d_response[bin - d_first_bin];
        d_backward(d_in.data(), d_out.data());
        std::copy_n(d_out.begin(), d_taps.knots(), d_taps.values.col(tap).data());
    }
}

void doppler_band::filter(const samples& weights,
                          const padded<cf>& x,
                          cf* y,
                          padded<cf>& scratch)
{
    set_knots(weights);
    d_taps.filter(d_taps.values, x, scratch);
    for (std::size_t q = 0; q < d_grid.length; q += piece) {
        const std::size_t count = std::min(piece, d_grid.length - q);
        cf* const part = scratch.data() + q;
        simd().multiply(part, part, d_turn.data(), count);
        simd().add_scaled(y + q, y + q, part, cf(turn_at(q)), count);
    }
}

void doppler_band::correlate(const cf* y,
                             const padded<cf>& x,
                             samples& weights,
                             padded<cf>& scratch)
{
    std::fill_n(scratch.data() - padded<cf>::margin, padded<cf>::margin, 0);
    std::fill_n(scratch.data() + d_grid.length, padded<cf>::margin, 0);
    for (std::size_t q = 0; q < d_grid.length; q += piece)
        simd().multiply(scratch.data() + q, y + q, d_turn_back.data(),
                        cf(std::conj(turn_at(q))), std::min(piece, d_grid.length - q));
    d_taps.correlate(scratch, x, d_taps.values);

    std::fill(d_in.begin(), d_in.end(), 0);
    auto run = d_runs.begin();
    for (std::size_t tap = 0; tap < d_taps.lags.size(); ++tap) {
        std::copy_n(d_taps.values.col(tap).data(), d_taps.knots(), d_in.begin());
        d_forward(d_in.data(), d_out.data());
        for (; run != d_runs.end() && run->lag == d_taps.lags[tap]; ++run)
            for (int k = 0, bin = run->first_bin; k < run->count; ++k, ++bin)
                weights[run->at + k] =
                    d_out[place_of(bin)] * std::conj(d_response[bin - d_first_bin]);
    }
}

void doppler_band::add_gains(const samples& weights,
                             const std::vector<int>& lags,
                             int spacing,
                             cf* gains)
{
    set_knots(weights);
    std::vector<int> places;
    for (const int lag : d_taps.lags)
        places.push_back(std::lower_bound(lags.begin(), lags.end(), lag) - lags.begin());
    const std::size_t span = piece / spacing * spacing, stride = span + 8;
    samples every(places.size() * stride);
    const cd step = phasor(double(d_centre) * spacing / d_grid.period);
    for (std::size_t first = 0; first < d_grid.length; first += span) {
        const std::size_t count = std::min(span, d_grid.length - first);
        d_taps.gains(first, count, every.data(), stride);
        cd turn = turn_at(first);
        for (std::size_t q = 0; q < count;
             q += spacing, gains += lags.size(), turn *= step)
            for (std::size_t tap = 0; tap < places.size(); ++tap)
                gains[places[tap]] += cf(turn) * every[tap * stride + q];
    }
}

} // namespace gr::ddwave
