// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/informed_receiver.h"
#include "coding/constellation.h"
#include "equalizer/equalizer.h"
#include "link/burst_encoder.h"
#include "receiver/rays/block_model.h"
#include "receiver/front/matched_filter.h"

namespace gr::ddwave {

bytes decode_informed(const link& settings,
                      std::size_t length,
                      const cf* burst,
                      std::size_t count,
                      std::vector<path> paths,
                      double noise_voltage,
                      int iterations)
{
    check_paths(paths);
    const int n = settings.wave().n(), cp_len = settings.cp_len(), sps = settings.sps();
    const frame_layout layout(n, cp_len);
    const frame_header mode = header_for(settings, length, 0);
    const int blocks = layout.payload_blocks(mode);

    // Sample on the strongest path, and restate all paths for that stream of symbols.
    const std::vector<double> powers = powers_of(paths);
    const path anchor =
        paths[std::max_element(powers.begin(), powers.end()) - powers.begin()];
    for (path& p : paths) {
        const double doppler = (p.doppler - anchor.doppler) * sps;
        const double turns =
            p.doppler * pulse_reach * sps + anchor.doppler * (anchor.delay - p.delay);
        p = { (p.delay - anchor.delay) / sps, doppler, p.gain * phasor(turns) };
    }
    const int lead = best_lead(paths, cp_len);
    for (path& p : paths)
        p.delay = std::max(p.delay + lead, 0.0);

    sample_history history;
    history.append(burst, count);
    matched_filter filter(history, sps, pulse_reach);
    const instant origin{ pulse_reach * sps, anchor.delay };
    filter.tune({ 0, anchor.doppler * sps, origin, 1 / burst_level });
    samples y(blocks * n), s(y.size());
    for (int b = 0; b < blocks; ++b)
        filter(origin + (layout.body_start(layout.header_blocks + b) - lead) * sps, 0,
               &y[b * n], n);

    std::vector<float> bias(y.size());
    const double noise = noise_voltage / (burst_level * std::sqrt(sps));
    const std::int64_t start = layout.body_start(layout.header_blocks) - cp_len;
    equalizer({ waveform(n, mode.d, mode.beta), cp_len, paths, noise, iterations, start,
                echo_filter },
              planning::quick)(y.data(), s.data(), 0, blocks, bias.data());

    // The bias ignores leakage; the pilots show how much more error there is.
    double error = 0, floor = 1e-30;
    samples pilots(layout.pilot_places.size());
    for (int b = 0; b < blocks; ++b) {
        layout.pilots(layout.header_blocks + b, pilots.data());
        for (std::size_t i = 0; i < pilots.size(); ++i) {
            error += std::norm(s[b * n + layout.pilot_places[i]] - pilots[i]);
            floor += 1 - bias[b * n + layout.pilot_places[i]];
        }
    }
    samples symbols;
    std::vector<float> snr;
    for (int b = 0; b < blocks; ++b)
        for (const int k : layout.data_places) {
            const double excess = std::max(error / floor, 1.0);
            const float mse = std::clamp(excess * (1 - bias[b * n + k]), 1e-7, 0.99);
            symbols.push_back(s[b * n + k] / (1 - mse));
            snr.push_back((1 - mse) / mse);
        }

    const constellation& points = constellation::of(mode.modulation);
    std::vector<float> ratios(symbols.size() * points.bits());
    points.soften(symbols.data(), snr.data(), ratios.data(), symbols.size());
    thread_local codec decoder;
    return decoder.decode(ratios, mode.code, length);
}

} // namespace gr::ddwave
