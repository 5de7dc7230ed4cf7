// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/measure/measurement.h"
#include "link/burst_encoder.h"
#include "link/test_packet.h"
#include "receiver/measure/reference_equalizer.h"
#include "receiver/section.h"

namespace gr::ddwave {
namespace {

constexpr double doppler_margin = 1.2; // past the rays that the receiver found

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
              burst_copy& burst,
              const frame_layout& layout,
              int sps)
{
    constexpr std::size_t run = 28;
    burst_sampler sampler(burst.history, layout, sps);
    samples heard(sent.length);
    sampler.start(burst.found.start, sent.length);
    sampler({ burst.found.frequency, 0, {} }, heard.data());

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
    const bytes payload =
        good ? result.payload : test_payload(mode.sequence, mode.length);
    const soft_frame sent = frame_of(sender, mode, payload);
    if (!good &&
        !was_sent(sent,
                  frame_of(sender, mode, test_payload(mode.sequence + 2, mode.length)),
                  burst, layout, sps))
        return;

    const auto [start, band] = doppler_band(result, burst.found);
    auto channel = std::make_unique<measured_channel>(burst.history, layout, sps);
    if (!may_go_on() || !channel->fit(start, band, {}, sent, may_go_on))
        return;
    // Fast fading can look like a step of the gain, so the fit decides.
    if (const std::vector<gain_step> steps = channel->find_steps(); !steps.empty()) {
        auto levelled = std::make_unique<measured_channel>(burst.history, layout, sps);
        if (!levelled->fit(start, band, steps, sent, may_go_on))
            return;
        if (levelled->cost() < channel->cost())
            channel.swap(levelled);
    }

    const int first = layout.header_blocks, blocks = layout.payload_blocks(mode);
    reference_equalizer equalize(*channel, layout, wave, first, first + blocks);
    samples block(layout.n);
    std::vector<cf> symbols(blocks * layout.data_places.size());
    for (int b = 0; b < blocks; ++b) {
        if (!may_go_on())
            return;
        equalize(first + b, result.iteration_limit > 0, block.data());
        gather(block.data(), layout.data_places, &symbols[b * layout.data_places.size()]);
    }
    result.measured = true;
    result.symbols = std::move(symbols);
    result.leakage = equalize.leakage();
    channel->describe(result);
    count_errors(result, payload);
}

} // namespace gr::ddwave
