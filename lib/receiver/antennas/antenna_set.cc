// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/antennas/antenna_set.h"
#include "receiver/antennas/preamble_split.h"

#include <numeric>

namespace gr::ddwave {
namespace {

// Correlations of the noise. To overlook the first costs 0.15 dB at most. What taps leave
// of a burst that fades fast seldom reaches the second.
constexpr double shared = 0.17, surely_shared = 0.55;

constexpr double faintest = 1e-3; // a preamble shows no lower SNR
constexpr int beam_steps = 12;

antenna_matrix among(const antenna_matrix& m, const std::vector<int>& rows)
{
    antenna_matrix part(rows.size(), rows.size());
    for (std::size_t a = 0; a < rows.size(); ++a)
        for (std::size_t b = 0; b < rows.size(); ++b)
            part(a, b) = m(rows[a], rows[b]);
    return part;
}

//! The matrix that makes the noise of the rows white, and of unit power.
antenna_matrix whitening(const antenna_matrix& noise, bool nulling)
{
    antenna_matrix t = antenna_matrix::Identity(noise.rows(), noise.rows());
    if (nulling)
        t = decorrelation(noise);
    const antenna_matrix left = t.lazyProduct(noise).eval().lazyProduct(t.adjoint());
    for (int a = 0; a < t.rows(); ++a)
        t.row(a) /= std::sqrt(std::max(left(a, a).real(), 1e-12));
    return t;
}

//! The eigenvector of the largest eigenvalue, as a row that multiplies from the left.
antenna_matrix strongest_mode(const antenna_matrix& m)
{
    int first;
    m.diagonal().real().maxCoeff(&first);
    antenna_matrix mode = antenna_matrix::Zero(1, m.rows());
    mode(0, first) = 1;
    for (int step = 0; step < beam_steps; ++step) {
        const antenna_matrix next = mode.lazyProduct(m) + faintest * mode;
        mode = next / (next.norm() + 1e-300);
    }
    return mode;
}

} // namespace

antenna_set::antenna_set(std::vector<sample_history>& antennas,
                         const frame_layout& layout,
                         int sps)
    : d_antennas(antennas), d_layout(layout), d_sps(sps)
{
    if (antennas.size() == 1)
        return;
    d_split = std::make_unique<preamble_split>(layout);
    d_branches.resize(antennas.size());
    for (sample_history& antenna : antennas)
        d_filters.emplace_back(antenna, sps, pulse_reach);
}

antenna_set::~antenna_set() = default;

std::int64_t antenna_set::needs(const detection& found) const
{
    const std::int64_t header =
        d_layout.body_start(d_layout.header_blocks) - d_layout.cp_len;
    return d_split ? found.start.floor() + header * d_sps : 0;
}

/*
 * The share of an antenna's power that clipping spoils. The preamble has low peaks and
 * would not show it, so the header's samples at the limit are counted, in their parts and
 * in their modulus. The formula is a fit for a Gaussian signal, good to 2 dB.
 */
double antenna_set::distortion(sample_history& antenna, const detection& found) const
{
    const std::int64_t first = found.start.floor() + d_layout.preamble.size() * d_sps;
    const int count = needs(found) - first;
    const cf* x = antenna.view(first, count);
    const auto parts = Eigen::ArrayXf::Map(reinterpret_cast<const float*>(x), 2 * count);
    const float part = 0.999f * parts.abs().maxCoeff(),
                power = 0.998f * std::norm(x[simd().peak(x, count)]);
    int parts_at_limit = 0, powers_at_limit = 0;
    for (int i = 0; i < 2 * count; ++i)
        parts_at_limit += std::abs(parts[i]) > part;
    for (int i = 0; i < count; ++i)
        powers_at_limit += std::norm(x[i]) > power;
    constexpr int chance = 4;
    const int at_limit = std::max(std::max(parts_at_limit, powers_at_limit) - chance, 0);
    return 0.3 * std::pow(at_limit / (2.0 * count), 1.3);
}

void antenna_set::start(const detection& found)
{
    if (!d_split)
        return;
    const std::size_t count = d_split->length();
    const instant first = found.start + d_split->first() * d_sps;
    std::vector<int> live;
    std::vector<double> gains;
    d_rows.resize(d_antennas.size() * count);
    for (std::size_t a = 0; a < d_antennas.size(); ++a) {
        cf* row = &d_rows[live.size() * count];
        const cf dc =
            simd().mean(d_antennas[a].view(first.floor(), count * d_sps), count * d_sps);
        d_filters[a].tune({ dc, found.frequency, first });
        d_filters[a](first, 0, row, count);
        if (const float gain = to_unit_power(row, count); gain > 0)
            live.push_back(a), gains.push_back(gain);
    }
    d_snr_db.assign(d_antennas.size(), silent_db);
    d_combined_db = silent_db;
    d_nulling = false;
    if (live.size() < 2) {
        d_used = { live.empty() ? 0 : live[0] };
        d_beam.mix({ &d_antennas[d_used[0]] }, { 1 });
        return set_branches(nullptr);
    }

    (*d_split)(d_rows.data(), live.size(), -found.frequency);
    antenna_matrix noise = d_split->noise;
    std::vector<double> snr;
    std::vector<bool> clipped;
    for (std::size_t i = 0; i < live.size(); ++i) {
        const double spoiled = distortion(d_antennas[live[i]], found);
        clipped.push_back(2 * spoiled > noise(i, i).real());
        noise(i, i) = std::max(noise(i, i).real(), spoiled);
        snr.push_back(
            std::max(d_split->signal(i, i).real() / noise(i, i).real(), faintest));
        d_snr_db[live[i]] = decibels(snr[i]);
    }
    std::vector<int> rows(live.size());
    std::iota(rows.begin(), rows.end(), 0);
    std::stable_sort(rows.begin(), rows.end(),
                     [&](int a, int b) { return snr[a] > snr[b]; });
    const double best = snr[rows[0]];
    rows.erase(std::remove_if(rows.begin(), rows.end(),
                              [&](int i) { return clipped[i] && 2 * snr[i] < best; }),
               rows.end());

    noise = among(noise, rows);
    d_nulling =
        strongest_correlation(noise) > (d_split->doubtful ? surely_shared : shared);
    antenna_matrix t = whitening(noise, d_nulling);
    const antenna_matrix signal =
        t.lazyProduct(among(d_split->signal, rows)).eval().lazyProduct(t.adjoint());
    d_combined_db = decibels(std::max(signal.trace().real(), best));

    d_used.clear();
    std::vector<sample_history*> streams;
    for (std::size_t i = 0; i < rows.size(); ++i) {
        d_used.push_back(live[rows[i]]);
        streams.push_back(&d_antennas[d_used[i]]);
        t.col(i) *= gains[rows[i]];
    }
    const antenna_matrix beam = strongest_mode(signal).lazyProduct(t);
    std::vector<cf> weights;
    for (int i = 0; i < beam.cols(); ++i)
        weights.emplace_back(beam(0, i) / (beam.norm() + 1e-300));
    d_beam.mix(streams, weights);
    for (int i = 0; i < t.rows(); ++i)
        t.row(i) /= t.row(i).norm();
    set_branches(d_nulling ? t.data() : nullptr);
}

void antenna_set::set_branches(const cd* weights)
{
    std::vector<sample_history*> streams;
    for (std::size_t i = 0; i < branches(); ++i) {
        streams.push_back(&d_antennas[d_used[i]]);
        if (weights && i > 0)
            d_branches[i].mix(
                streams, { weights + i * branches(), weights + i * branches() + i + 1 });
        else
            d_branches[i].mix({ streams[i] }, { 1 });
    }
}

bool antenna_set::stop_nulling()
{
    if (!d_nulling || !d_split->doubtful)
        return false;
    d_nulling = false;
    set_branches(nullptr);
    return true;
}

void antenna_set::learn(const std::vector<double>& snr_db)
{
    if (!d_split)
        return;
    double sum = 0;
    for (std::size_t i = 0; i < branches(); ++i) {
        sum += std::pow(10, snr_db[i] / 10);
        if (i == 0 || !d_nulling)
            d_snr_db[d_used[i]] = snr_db[i];
    }
    d_combined_db = decibels(sum);
}

void antenna_set::describe(reception& result) const
{
    if (!d_split)
        return;
    result.antenna_snr_db = d_snr_db;
    result.snr_db = *std::max_element(d_snr_db.begin(), d_snr_db.end());
    result.combined_snr_db = d_combined_db;
}

} // namespace gr::ddwave
