// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/informed_receiver.h"
#include "coding/constellation.h"
#include "equalizer/equalizer.h"
#include "estimation/fading/known_channel.h"
#include "estimation/front/matched_filter.h"
#include "estimation/paths/found_paths.h"
#include "link/burst_encoder.h"
#include "receiver/fading/turbo_decoder.h"

#include <numeric>
#include <set>

namespace gr::ddwave {
namespace {

//! \p heard is sampled on a path of delay zero, and reaches the frame's end.
bytes by_blocks(const frame_layout& layout,
                const section& part,
                const samples& heard,
                std::vector<path> paths,
                double noise,
                int iterations,
                codec& coding)
{
    const int n = layout.n, lead = best_lead(paths, layout.cp_len);
    for (path& p : paths)
        p.delay = std::max(p.delay + lead, 0.0);
    const std::int64_t start = layout.body_start(part.first) - layout.cp_len;
    equalizer equalize({ waveform(n, part.mode.d, part.mode.beta), layout.cp_len, paths,
                         std::sqrt(noise), iterations, start, echo_filter },
                       planning::quick);
    const float disturbance = noise + (iterations ? 0 : equalize.leakage());

    const constellation& points = constellation::of(part.mode.modulation);
    const std::size_t count = layout.data_places.size();
    samples block(n), symbols(count);
    std::vector<float> bias(n), snr(count);
    llr_vector bits((part.last - part.first) * count * points.bits());
    for (int b = 0; b < part.last - part.first; ++b) {
        equalize(&heard[layout.body_start(part.first + b) - lead], block.data(), b, 1,
                 bias.data());
        for (std::size_t i = 0; i < count; ++i) {
            const int k = layout.data_places[i];
            const float kept = std::clamp(bias[k], 1e-6f, 1 - 1e-6f);
            symbols[i] = block[k] / kept;
            snr[i] = kept / (1 - kept) * noise / disturbance;
        }
        points.soft_demap(symbols.data(), snr.data(), &bits[b * count * points.bits()],
                          count);
    }
    return coding.decode(bits, part.mode.code, part.mode.modulation, part.mode.length);
}

} // namespace

bytes decode_informed(const link& settings,
                      std::size_t length,
                      const cf* burst,
                      std::size_t count,
                      std::vector<path> paths,
                      double noise_voltage,
                      int iterations)
{
    check_paths(paths);
    check_iterations(iterations);
    const int sps = settings.sps();
    const frame_layout layout(settings.wave().n(), settings.cp_len());
    const frame_header mode = header_for(settings, length, 0);
    const section part = payload_section(layout, mode, pack_header(mode), iterations);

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
    samples heard(layout.body_start(part.last) - layout.cp_len + heard_after);
    filter(origin, 0, heard.data(), heard.size());
    const double noise =
        std::max(std::pow(noise_voltage / (burst_level * level), 2) / sps, pulse_error);

    // Each try at the CRC is a chance of its own, so this has the real receiver's tries.
    thread_local codec coding;
    for (const int steps : std::set{ 0, iterations }) {
        const bytes message = by_blocks(layout, part, heard, paths, noise, steps, coding);
        if (!message.empty() || iterations == 0)
            return message;
    }
    known_channel channel(std::move(heard), paths, noise);
    turbo_decoder decoder(layout, coding);
    decoder.start(part);
    reading result;
    decoder.read(channel, result, [] { return true; });
    return result.message;
}

} // namespace gr::ddwave
