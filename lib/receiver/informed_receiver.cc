// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/informed_receiver.h"
#include "coding/constellation.h"
#include "equalizer/equalizer.h"
#include "estimation/fading/known_channel.h"
#include "estimation/front/matched_filter.h"
#include "estimation/front/spatial.h"
#include "estimation/paths/found_paths.h"
#include "link/burst_encoder.h"
#include "receiver/fading/turbo_decoder.h"

#include <deque>
#include <numeric>
#include <set>

namespace gr::ddwave {
namespace {

//! One antenna, sampled on a path of delay zero up to the frame's end, at unit power.
struct known_antenna {
    samples heard;
    std::vector<path> paths;
    double noise;
};

//! Adds what an antenna says of a section's data to the \p sum of those before, if any.
void add_blocks(const frame_layout& layout,
                const section& part,
                const known_antenna& antenna,
                int iterations,
                samples& sum,
                std::vector<float>& sum_snr)
{
    const samples& heard = antenna.heard;
    const double noise = antenna.noise;
    std::vector<path> paths = antenna.paths;
    const int n = layout.n, lead = best_lead(paths, layout.cp_len);
    for (path& p : paths)
        p.delay = std::max(p.delay + lead, 0.0);
    const std::int64_t start = layout.body_start(part.first) - layout.cp_len;
    equalizer equalize({ waveform(n, part.mode.d, part.mode.beta), layout.cp_len, paths,
                         std::sqrt(noise), iterations, start, echo_filter },
                       planning::quick);
    const float disturbance = noise + (iterations ? 0 : equalize.leakage());

    const std::size_t count = layout.data_places.size();
    samples block(n), symbols((part.last - part.first) * count);
    std::vector<float> bias(n), snr(symbols.size());
    for (int b = 0; b < part.last - part.first; ++b) {
        equalize(&heard[layout.body_start(part.first + b) - lead], block.data(), b, 1,
                 bias.data());
        for (std::size_t i = 0; i < count; ++i) {
            const int k = layout.data_places[i];
            const float kept = std::clamp(bias[k], 1e-6f, 1 - 1e-6f);
            symbols[b * count + i] = block[k] / kept;
            snr[b * count + i] = kept / (1 - kept) * noise / disturbance;
        }
    }
    if (sum.empty())
        sum = symbols, sum_snr = snr;
    else
        combine_symbols(sum.data(), sum_snr.data(), symbols.data(), snr.data(),
                        sum.size());
}

bytes by_blocks(const frame_layout& layout,
                const section& part,
                const std::vector<known_antenna>& antennas,
                int iterations,
                codec& coding)
{
    samples symbols;
    std::vector<float> snr;
    for (const known_antenna& antenna : antennas)
        add_blocks(layout, part, antenna, iterations, symbols, snr);
    const constellation& points = constellation::of(part.mode.modulation);
    llr_vector bits(symbols.size() * points.bits());
    points.soft_demap(symbols.data(), snr.data(), bits.data(), symbols.size());
    return coding.decode(bits, part.mode.code, part.mode.modulation, part.mode.length);
}

known_antenna sampled(const cf* burst,
                      std::size_t count,
                      std::vector<path> paths,
                      double noise_voltage,
                      int sps,
                      std::size_t symbols)
{
    check_paths(paths);
    // Sample on the strongest path, and restate all paths for that stream of symbols.
    const std::vector<double> powers = powers_of(paths);
    const double level = std::sqrt(std::accumulate(powers.begin(), powers.end(), 1e-30));
    const path anchor =
        paths[std::max_element(powers.begin(), powers.end()) - powers.begin()];
    for (path& p : paths) {
        const double doppler = (p.doppler - anchor.doppler) * sps;
        const double turns =
            p.doppler * pulse_reach * sps + anchor.doppler * (anchor.delay - p.delay);
        p = { (p.delay - anchor.delay) / sps, doppler, p.gain * phasor(turns) / level };
    }
    sample_history history;
    history.append(burst, count);
    matched_filter filter(history, sps, pulse_reach);
    const instant origin{ pulse_reach * sps, anchor.delay };
    filter.tune({ 0, anchor.doppler * sps, origin, float(1 / (burst_level * level)) });
    samples heard(symbols);
    filter(origin, 0, heard.data(), heard.size());
    const double noise =
        std::max(std::pow(noise_voltage / (burst_level * level), 2) / sps, pulse_error);
    return { std::move(heard), std::move(paths), noise };
}

} // namespace

bytes decode_informed(const link& settings,
                      std::size_t length,
                      const cf* bursts,
                      std::size_t count,
                      const std::vector<std::vector<path>>& paths,
                      double noise_voltage,
                      int iterations)
{
    check_iterations(iterations);
    const frame_layout layout(settings.wave().n(), settings.cp_len());
    const frame_header mode = header_for(settings, length, 0);
    const section part = payload_section(layout, mode, pack_header(mode), iterations);
    std::vector<known_antenna> antennas;
    for (std::size_t a = 0; a < paths.size(); ++a)
        antennas.push_back(
            sampled(bursts + a * count, count, paths[a], noise_voltage, settings.sps(),
                    layout.body_start(part.last) - layout.cp_len + heard_after));

    // Each try at the CRC is a chance of its own, so this has the real receiver's tries.
    thread_local codec coding;
    for (const int steps : std::set{ 0, iterations }) {
        const bytes message = by_blocks(layout, part, antennas, steps, coding);
        if (!message.empty() || iterations == 0)
            return message;
    }
    std::deque<known_channel> known;
    tap_channels channels;
    for (known_antenna& antenna : antennas)
        channels.push_back(
            &known.emplace_back(std::move(antenna.heard), antenna.paths, antenna.noise));
    turbo_decoder decoder(layout, coding);
    decoder.start(part);
    reading result;
    decoder.read(channels, result, [] { return true; });
    return result.message;
}

} // namespace gr::ddwave
