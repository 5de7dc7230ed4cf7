// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/measure/measurement.h"
#include "link/burst_encoder.h"
#include "link/test_packet.h"
#include "receiver/antennas/antenna_set.h"
#include "receiver/measure/reference_equalizer.h"
#include "receiver/section.h"

namespace gr::ddwave {
namespace {

constexpr double doppler_margin = 1.2; // past the rays that the receiver found
constexpr double faint_db = 30; // below the best branch: one adds nothing to the symbols
constexpr double misjudged_db = 3; // of an SNR, by the preamble

//! All that was sent, from the preamble on.
soft_frame frame_of(const link& sent, const frame_header& header, const bytes& payload)
{
    thread_local burst_encoder encoder;
    const auto [symbols, length] = encoder.symbols(sent, pack_header(header), payload);
    soft_frame frame;
    frame.known = frame.length = length;
    frame.mean.reset(length);
    frame.variance.reset(length);
    std::copy_n(symbols, length, frame.mean.data());
    return frame;
}

/*
 * True if the burst holds the data of \p sent. Any other payload has the same pilots, so
 * it is the difference from \p other that is sought, on the path that was detected, in
 * runs over which its gain holds. Neither the decoder nor its channel has a say.
 */
bool was_sent(const soft_frame& sent,
              const soft_frame& other,
              sample_history& history,
              const detection& found,
              const frame_layout& layout,
              int sps)
{
    constexpr std::size_t run = 28;
    burst_sampler sampler(history, layout, sps);
    samples heard(sent.length);
    sampler.start(found.start, sent.length);
    sampler({ found.frequency, 0, {} }, heard.data());

    // By chance, each run's score has a mean and a deviation of 1.
    double score = 0, runs = 0;
    const std::size_t first = layout.body_start(layout.header_blocks) - layout.cp_len;
    for (std::size_t q = first; q + run <= sent.length; q += run) {
        const auto likeness = [&](const soft_frame& frame) {
            const cf* x = frame.mean.data() + q;
            return std::norm(simd().dot(x, &heard[q], run)) * run /
                   (simd().energy(x, run) * double(simd().energy(&heard[q], run)) +
                    1e-30);
        };
        score += likeness(sent) - likeness(other);
        // Over a long burst the clocks drift apart, and the later runs would only add
        // noise.
        if (++runs; score > 8 * std::sqrt(runs) + 12)
            return true;
    }
    return false;
}

//! Where the fit begins. Rays can lie further apart in Doppler than it would look.
std::pair<detection, double> doppler_band(const reception& quick, detection found)
{
    if (quick.model == reception::channel::fading || quick.paths.empty())
        return { found, 0 };
    const auto [low, high] = std::minmax_element(
        quick.paths.begin(), quick.paths.end(),
        [](const path& a, const path& b) { return a.doppler < b.doppler; });
    found.frequency = quick.frequency_offset + (low->doppler + high->doppler) / 2;
    return { found, doppler_margin * (high->doppler - low->doppler) / 2 };
}

//! Nothing if \p may_go_on stopped it.
std::shared_ptr<measured_channel> fitted(sample_history& history,
                                         const frame_layout& layout,
                                         int sps,
                                         const std::pair<detection, double>& from,
                                         const soft_frame& sent,
                                         const permit& may_go_on)
{
    const auto [start, band] = from;
    auto channel = std::make_shared<measured_channel>(history, layout, sps);
    if (!may_go_on() || !channel->fit(start, band, {}, sent, may_go_on))
        return {};
    // Fast fading can look like a step of the gain, so the fit decides.
    if (const std::vector<gain_step> steps = channel->find_steps(); !steps.empty()) {
        auto levelled = std::make_shared<measured_channel>(history, layout, sps);
        if (!levelled->fit(start, band, steps, sent, may_go_on))
            return {};
        if (levelled->cost() < channel->cost())
            channel.swap(levelled);
    }
    return channel;
}

double snr_db_of(measured_channel& channel)
{
    reception figures;
    channel.describe(figures);
    return figures.snr_db;
}

//! Fits each antenna for its SNR, which goes into \p figures, and returns the fits of the
//! branches, the best first; or none if \p fit gives none.
template <class Fit>
std::vector<std::shared_ptr<measured_channel>>
fit_branches(burst_copy& burst, antenna_set& antennas, Fit fit, reception& figures)
{
    if (burst.antennas.size() == 1) {
        const auto only = fit(burst.antennas[0]);
        if (!only)
            return {};
        return { only };
    }
    antennas.describe(figures);
    std::vector<double>& snr_db = figures.antenna_snr_db;
    const double by_preamble = figures.snr_db;
    std::vector<std::shared_ptr<measured_channel>> own(snr_db.size()), branches;
    for (std::size_t a = 0; a < own.size(); ++a) {
        if (snr_db[a] <= antenna_set::silent_db && int(a) != antennas.antenna_of(0))
            continue;
        if (!(own[a] = fit(burst.antennas[a])))
            return {};
        snr_db[a] = snr_db_of(*own[a]);
    }
    figures.snr_db = *std::max_element(snr_db.begin(), snr_db.end());
    if (figures.snr_db > by_preamble + misjudged_db)
        antennas.stop_nulling();

    std::multimap<double, std::shared_ptr<measured_channel>, std::greater<>> by_snr;
    for (std::size_t i = 0; i < antennas.branches(); ++i) {
        const auto channel = i > 0 && antennas.nulling() ? fit(antennas.branch(i))
                                                         : own[antennas.antenna_of(i)];
        if (!channel)
            return {};
        by_snr.emplace(snr_db_of(*channel), channel);
    }
    double sum = 0;
    for (const auto& [db, channel] : by_snr) {
        sum += std::pow(10, db / 10);
        if (db >= by_snr.begin()->first - faint_db)
            branches.push_back(channel);
    }
    figures.combined_snr_db = decibels(sum);
    return branches;
}

void count_errors(reception& result, const bytes& payload)
{
    thread_local codec coding;
    const frame_header& mode = *result.header;
    const constellation& points = constellation::of(mode.modulation);
    const std::size_t count = result.symbols.size();
    const bytes& sent =
        coding.encode(payload, mode.code, mode.modulation, count * points.bits());
    bytes heard(sent.size());
    points.demap(result.symbols.data(), heard.data(), count);
    result.raw_bits = count * points.bits();
    for (std::int64_t i = 0; i < result.raw_bits; ++i)
        result.raw_errors += heard[i] != sent[i];

    samples wanted(count);
    points.map(sent.data(), wanted.data(), count);
    double error = 0;
    for (std::size_t k = 0; k < count; ++k)
        error += std::norm(cd(result.symbols[k] - wanted[k]));
    result.evm_db = decibels(std::max(error / count, 1e-12));
}

} // namespace

void measure(reception& result,
             burst_copy& burst,
             const link& settings,
             const permit& may_go_on)
{
    const frame_header& mode = *result.header;
    const int sps = settings.sps();
    const waveform wave(settings.wave().n(), mode.d, mode.beta);
    const link sender(wave, settings.cp_len(), mode.modulation, mode.code, sps);
    const frame_layout layout(wave.n(), settings.cp_len());
    const bool good = result.status == reception::outcome::ok;
    if (good && result.notched > 0)
        return;
    antenna_set antennas(burst.antennas, layout, sps);
    antennas.start(burst.found);
    const bytes payload =
        good ? result.payload : test_payload(mode.sequence, mode.length);
    const soft_frame sent = frame_of(sender, mode, payload);
    if (!good &&
        !was_sent(sent,
                  frame_of(sender, mode, test_payload(mode.sequence + 2, mode.length)),
                  antennas.beam(), burst.found, layout, sps))
        return;

    reception figures;
    const auto fit = [&](sample_history& history) {
        return fitted(history, layout, sps, doppler_band(result, burst.found), sent,
                      may_go_on);
    };
    const auto channels = fit_branches(burst, antennas, fit, figures);
    if (channels.empty())
        return;

    const int first = layout.header_blocks, blocks = layout.payload_blocks(mode);
    std::deque<reference_equalizer> equalizers;
    for (const auto& channel : channels)
        equalizers.emplace_back(*channel, layout, wave, first, first + blocks);
    samples block(layout.n);
    std::vector<cf> symbols(blocks * layout.data_places.size());
    for (int b = 0; b < blocks; ++b) {
        if (!may_go_on())
            return;
        reference_equalizer::equalize(equalizers, first + b, result.iteration_limit > 0,
                                      block.data());
        gather(block.data(), layout.data_places, &symbols[b * layout.data_places.size()]);
    }
    result.measured = true;
    result.symbols = std::move(symbols);
    result.leakage = equalizers[0].leakage();
    channels[0]->describe(result);
    if (burst.antennas.size() > 1) {
        result.snr_db = figures.snr_db;
        result.antenna_snr_db = figures.antenna_snr_db;
        result.combined_snr_db = figures.combined_snr_db;
    }
    count_errors(result, payload);
}

} // namespace gr::ddwave
