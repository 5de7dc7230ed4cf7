// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/sparse_taps.h"
#include "dsp/simd.h"
#include "sensing/zeros.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr int max_surveys = 3;
constexpr int max_rounds = 6;   // of choosing and fitting, before a survey or after
constexpr double lowered = 0.7; // a floor that falls below this share may bare more
constexpr double highest = 50;  // the floor's top cell, in residual power / length
constexpr std::size_t start_length = 512; // symbols that show the strong rows
constexpr int neighbours = 1;      // rows on each side of a strong one, for its tails
constexpr float sidelobes = 1e-4f; // of a row's peak: more than the window leaves
constexpr double rare = 5;         // noise makes a tap in one of exp(rare) maps

// The most that a path leaves in the rows 1, 2 ... from its nearest, of the power there.
constexpr float tails[] = { 1, 0.09f, 0.02f, 4e-3f, 7e-4f, 4e-5f, 3e-5f, 3e-5f, 1e-5f };
constexpr double one_path = 7; // cycles in the burst: the widest peak that it makes

// Columns for each cycle in the burst. A path between two reads 0.3 dB or 0.7 dB low.
constexpr double fine = 2, coarse = 1.25;

//! The symbols that a survey can take in, for about four times the cost of decoding.
//! That is all of them unless the prefix is long, and never less than a fifth.
std::size_t affordable(std::size_t length, int reach, int spacing)
{
    constexpr double products = 1200; // for each symbol
    constexpr double transform =
        144; // products that cost as much as a run's share of FFT
    constexpr double least = 2048;
    const double share = products / ((2 * reach + 1) * (1 + transform / spacing));
    return std::min<double>(length, std::max(std::max(share, 0.2) * length, least));
}

float peak_power(const cf* row, int columns)
{
    return std::norm(row[simd().peak(row, columns)]);
}

//! The power that noise of this mean passes in one of exp(\p odds) searches of \p cells.
float threshold(double mean, double cells, double odds)
{
    return std::max(mean * (std::log(cells) + odds), cell_fit::faint);
}

} // namespace

sparse_taps::sparse_taps(const known_burst& burst,
                         int reach,
                         int spacing,
                         cancel_check cancelled)
    : d_burst(burst),
      d_reach(reach),
      d_cancelled(std::move(cancelled)),
      d_all(2 * reach + 1),
      d_whole(burst.sent,
              window::blackman(burst.length),
              spacing,
              affordable(burst.length, reach, spacing) < burst.length ? coarse : fine),
      d_start(
          burst.sent, window::sine(0, std::min(burst.length, start_length)), spacing, 1),
      d_fit(burst.sent, burst.heard, burst.length, burst.dc_frequency)
{
    if (const std::size_t part = affordable(burst.length, reach, spacing);
        part < burst.length)
        d_middle.emplace(burst.sent, window::sine((burst.length - part) / 2, part),
                         spacing, coarse);
    std::iota(d_all.begin(), d_all.end(), -reach);
    d_map.rows = d_all.size();
    d_map.columns = d_whole.columns();
    d_map.doppler_step = d_whole.step();
    d_map.spacing = spacing;
    d_map.power = zeros<float>(std::size_t(d_map.rows) * d_map.columns);
    watch(0, neighbours);
}

void sparse_taps::fit_strong()
{
    int round = 0;
    do
        glance();
    while (refine() && ++round < max_rounds);
}

void sparse_taps::refit()
{
    d_fit.hear(d_burst.heard);
    d_fit.solve(d_cancelled);
    fit_strong();
}

channel_map sparse_taps::map()
{
    for (int pass = 0; pass < max_surveys && !d_cancelled(); ++pass) {
        if (pass > 0)
            fit_strong();
        const double floor = d_fit.residual_power();
        survey();
        for (int round = 0; round < max_rounds && refine();)
            ++round;
        // A floor under the faintest path hides none.
        if (!(d_fit.residual_power() < lowered * floor) ||
            floor * highest / d_burst.length < cell_fit::faint)
            break;
    }
    if (!d_cancelled())
        draw_found();
    return d_cancelled() ? channel_map() : std::move(d_map);
}

//! The most power in the two rows of which \p lag could hold an image.
float sparse_taps::rival(const row_peaks& strongest, int lag) const
{
    float most = 0;
    for (const int twin : { lag - d_burst.n, lag + d_burst.n })
        if (const auto found = strongest.find(twin); found != strongest.end())
            most = std::max(most, found->second);
    return most;
}

void sparse_taps::watch(int lag, int around)
{
    for (int each = std::max(lag - around, -d_reach);
         each <= std::min(lag + around, d_reach); ++each) {
        d_watched.insert(each);
        if (2 * std::abs(each) > d_burst.n) // it may be the image of a nearer row
            d_watched.insert(each - (each > 0 ? d_burst.n : -d_burst.n));
    }
}

//! Watches the rows that stand out in the residual's first symbols.
void sparse_taps::glance()
{
    const int columns = d_start.columns();
    const float least =
        threshold(d_start.load(d_fit.residual()), d_map.rows * columns, rare);
    row_peaks strongest;
    d_start.rows(d_all, [&](int lag, const cf* row) {
        strongest[lag] = peak_power(row, columns);
        return true;
    });
    d_put_off.clear();
    for (const auto& [lag, power] : strongest)
        if (power > least && power >= rival(strongest, lag))
            watch(lag, neighbours);
        else if (power > least)
            d_put_off[lag] = power / 4; // what its images can have
}

//! Draws all rows of the residual, and watches those that may hold more than noise.
void sparse_taps::survey()
{
    ambiguity& part = d_middle ? *d_middle : d_whole;
    const int columns = part.columns();
    const float least =
        threshold(part.load(d_fit.residual()), d_map.rows * columns, d_middle ? 0 : rare);
    std::vector<int> nearest(d_map.columns);
    for (int column = 0; column < d_map.columns; ++column)
        nearest[column] = d_whole.doppler(column) / part.step() + columns / 2 + 0.5;
    for (int& column : nearest)
        column = std::clamp(column, 0, columns - 1);
    std::vector<float> powers(columns);
    d_seen.clear(), d_put_off.clear();
    part.rows(d_all, [&](int lag, const cf* row) {
        square(row, columns, d_middle ? powers.data() : powers_of(lag));
        if (d_middle)
            gather(powers.data(), nearest, powers_of(lag));
        if (peak_power(row, columns) > least) {
            d_seen.insert(lag);
            watch(lag, 0);
        }
        return !d_cancelled();
    });
}

//! What stands out in the watched rows of the whole residual.
std::vector<sparse_taps::peak> sparse_taps::find_peaks(row_peaks& strongest)
{
    const int columns = d_map.columns;
    const float floor =
        threshold(d_whole.load(d_fit.residual()), d_map.power.size(), rare);
    std::vector<peak> peaks;
    d_whole.rows({ d_watched.begin(), d_watched.end() }, [&](int lag, const cf* row) {
        const float top = strongest[lag] = peak_power(row, columns);
        const float least = std::max(floor, sidelobes * top);
        for (int column = 0, next = -1; top >= least && column < columns; ++column)
            if (const float power = std::norm(row[column]); power >= least) {
                if (column != next)
                    peaks.push_back({ lag, d_whole.doppler(column), 0, 0 });
                peaks.back().high = d_whole.doppler(column);
                peaks.back().power = std::max(peaks.back().power, power);
                next = column + 1;
            }
        return !d_cancelled();
    });
    return peaks;
}

//! If \p side is the flank of a path between two rows, that path's tails are still under
//! the floor. Choosing them at once saves the rounds that would find them.
bool sparse_taps::choose_tails(const peak& side, const std::vector<peak>& peaks)
{
    const auto by_lag = [](const peak& each, int lag) { return each.lag < lag; };
    bool found = false;
    for (auto top = std::lower_bound(peaks.begin(), peaks.end(), side.lag - 1, by_lag);
         top != peaks.end() && top->lag <= side.lag + 1; ++top) {
        const double middle = (side.low + side.high) / 2;
        if (top->power <= side.power || middle < top->low || middle > top->high ||
            (top->high - top->low) * d_burst.length > one_path)
            continue;
        const float level = std::min(top->power, 10 * side.power); // less if nearly whole
        for (int k = 1;
             k <= int(std::size(tails)) && level * tails[k - 1] > cell_fit::faint; ++k)
            for (const int lag : { top->lag - k, top->lag + k })
                if (std::abs(lag) <= d_reach)
                    found |= d_fit.choose(lag, middle, middle, level * tails[k - 1]);
    }
    return found;
}

//! Fits what stands out in the watched rows. False if nothing new does.
bool sparse_taps::refine()
{
    if (d_watched.empty() || d_cancelled())
        return false;
    row_peaks strongest = d_put_off;
    const std::vector<peak> peaks = find_peaks(strongest);
    d_watched.clear();
    bool found = false;
    for (const peak& each : peaks)
        if (each.power >= rival(strongest, each.lag)) {
            found |= d_fit.choose(each.lag, each.low, each.high, each.power);
            found |= choose_tails(each, peaks);
        } else {
            watch(each.lag, 0);
        }
    if (d_fit.lags().empty()) // a map has at least one tap
        found = d_fit.choose(0, 0, 0, 0);
    if (!found || d_cancelled())
        return false;
    d_fit.solve(d_cancelled);
    return true;
}

float* sparse_taps::powers_of(int lag)
{
    return &d_map.power[std::size_t(lag + d_reach) * d_map.columns];
}

void sparse_taps::square(const cf* row, int columns, float* powers) const
{
    const float gain = d_burst.gain, *parts = reinterpret_cast<const float*>(row);
    for (int column = 0; column < columns; ++column) {
        const float real = gain * parts[2 * column], imag = gain * parts[2 * column + 1];
        powers[column] = real * real + imag * imag;
    }
}

//! Draws the rows that have changed since the survey: the fit plus what it left.
void sparse_taps::draw_found()
{
    const std::vector<int>& taps = d_map.taps = d_fit.lags();
    std::vector<cf>& gains = d_map.gains = d_fit.gains(d_map.spacing);
    d_seen.insert(taps.begin(), taps.end());
    d_whole.load(d_fit.residual());
    const auto draw = [&](int lag, const cf* row) {
        square(row, d_map.columns, powers_of(lag));
        return !d_cancelled();
    };
    d_whole.rows({ d_seen.begin(), d_seen.end() }, draw, d_map);
    simd().scale(gains.data(), gains.data(), d_burst.gain, gains.size());
}

} // namespace gr::ddwave
