// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/known_burst.h"
#include "link/frame.h"

#include <Eigen/LU>

#include <array>

namespace gr::ddwave {
namespace {

constexpr std::size_t coherent = 32; // symbols over which the strongest path is steady
constexpr std::size_t piece = 256;   // the most symbols that are sampled at one timing
// Symbols that set the timing roughly and then finely, or a quarter of all.
constexpr std::size_t scored[] = { 1024, 8192 };
constexpr double slope = 0.943; // of the raised cosine, one symbol from its peak
constexpr int max_climbs = 6;
constexpr double exact = 0.002; // symbols of timing, which put -54 dB in the next rows

//! Brings \p x to a mean power of 1. Returns the amplitude that was taken out.
double normalize(cf* x, std::size_t length)
{
    double energy = 1e-60;
    for (std::size_t q = 0; q < length; ++q)
        energy += std::norm(cd(x[q]));
    const double level = std::sqrt(energy / length);
    simd().scale(x, x, 1 / level, length);
    return level;
}

//! The steps to the top of the parabola through three scores, if it lies near.
template <class Score>
double climb(Score score)
{
    return std::clamp(summit(score(-1), score(0), score(1)), -1.0, 1.0);
}

} // namespace

known_burst::known_burst(sample_history& history,
                         const link& settings,
                         const reception& packet)
    : n(settings.wave().n()),
      dc_frequency(-packet.frequency_offset),
      d_sps(settings.sps()),
      d_first{ packet.position, double(pulse_reach * d_sps) },
      d_filter(history, d_sps, pulse_reach)
{
    // The frame's last symbols may not have arrived yet by the strongest path.
    const std::size_t symbols = encode(settings, packet);
    const double stretch = 1e-6 * packet.clock_offset_ppm;
    length = symbols - settings.cp_len() - 2 * pulse_reach -
             std::size_t(std::clamp(stretch, 0.0, 0.01) * symbols);

    const std::size_t span = length * d_sps;
    const cf dc = simd().mean(history.view(d_first.floor(), span), span);
    d_filter.tune({ dc, packet.frequency_offset, d_first, 1 });
    // The receiver's timing was good enough to decode by. But off its peak a path fills
    // other delays too, so it is set again, now that all the symbols are known.
    d_timing = best_near({ stretch * span / 2, stretch * span });
    heard.reset(length);
    hear();
}

//! Sets `sent`, and returns its length.
std::size_t known_burst::encode(const link& settings, const reception& packet)
{
    const frame_header& header = *packet.header;
    const std::vector<cf> burst =
        link(waveform(n, header.d, header.beta), settings.cp_len(), header.modulation,
             header.code, d_sps)
            .encode(packet.payload, header.sequence);
    const std::size_t symbols = burst.size() / d_sps - 2 * pulse_reach - quiet_symbols;

    // The same filter on the clean burst gives the symbols with their clipping.
    sample_history clean;
    clean.append(burst.data(), burst.size());
    sent.reset(symbols);
    matched_filter(clean, d_sps, pulse_reach)({ 0, d_first.offset }, 0, sent.data(),
                                              symbols);
    d_sent_level = normalize(sent.data(), symbols);
    return symbols;
}

void known_burst::take(cf* out, std::size_t first, std::size_t count, timing at)
{
    const double stretch = at.drift / (length * d_sps);
    d_filter(d_first + (at.late - at.drift / 2 + first * d_sps * (1 + stretch)), stretch,
             out, count);
}

//! The power at the lag 0, in about this many \p symbols.
double known_burst::likeness(timing at, std::size_t symbols)
{
    const std::size_t stride = piece * std::clamp<std::size_t>(length / symbols, 1, 4);
    std::array<cf, piece> y;
    double sum = 0;
    for (std::size_t first = 0; first < length; first += stride) {
        const std::size_t count = std::min(piece, length - first);
        take(y.data(), first, count, at);
        for (std::size_t q = 0; q + coherent <= count; q += coherent)
            sum += std::norm(cd(simd().dot(sent.data() + first + q, &y[q], coherent)));
    }
    return sum;
}

known_burst::timing known_burst::best_near(timing at)
{
    double step = 0.25 * d_sps;
    for (int climbs = 0, finer = 0; finer < 2 && climbs < max_climbs; ++climbs) {
        const double later = climb([&](int k) {
            return likeness({ at.late + k * step, at.drift }, scored[finer]);
        });
        at.late += later * step;
        if (std::abs(later) == 1)
            continue; // the drift means nothing on the peak's flank
        const double faster = climb([&](int k) {
            return likeness({ at.late, at.drift + 2 * k * step }, scored[finer]);
        });
        at.drift += 2 * faster * step;
        if (std::abs(faster) < 1) {
            step = 0.05 * d_sps;
            ++finer;
        }
    }
    return at;
}

void known_burst::hear()
{
    const double slide = std::abs(d_timing.drift) / (length * d_sps) + 1e-12;
    const std::size_t steady = std::clamp<double>(2 * exact / slide, 16, piece);
    for (std::size_t q = 0; q < length; q += steady)
        take(heard.data() + q, q, std::min(steady, length - q), d_timing);
    gain = normalize(heard.data(), length) / d_sent_level;
}

//! A path that is late by a share of a symbol leaks into the lags 1 and -1, with opposite
//! signs. A line is fitted to that share along the burst.
bool known_burst::retime(samples echoes)
{
    if (echoes.empty())
        return false;
    cf* const y = echoes.data();
    simd().add_scaled(y, heard.data(), y, -1, length);
    Eigen::Matrix2d information = 1e-30 * Eigen::Matrix2d::Identity();
    Eigen::Vector2d gradient = Eigen::Vector2d::Zero();
    for (std::size_t q = 0; q + coherent <= length; q += coherent) {
        const auto at = [&](int lag) {
            return cd(simd().dot(sent.data() + q - lag, y + q, coherent));
        };
        const cd middle = at(0);
        const Eigen::Vector2d terms(1, (q + coherent / 2.0) / length - 0.5);
        information += std::norm(middle) * terms * terms.transpose();
        gradient += std::real((at(1) - at(-1)) * std::conj(middle)) / (2 * slope) * terms;
    }
    const Eigen::Vector2d error =
        (information.inverse() * gradient).cwiseMax(-0.5).cwiseMin(0.5);
    if (!(std::abs(error[0]) + std::abs(error[1]) / 4 > exact))
        return false;
    d_timing.late += error[0] * d_sps;
    d_timing.drift += error[1] * d_sps;
    hear();
    return true;
}

} // namespace gr::ddwave
