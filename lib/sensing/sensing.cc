// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/sensing.h"
#include "estimation/front/matched_filter.h"
#include "link/frame.h"
#include "link/pulse.h"
#include "sensing/sparse_taps.h"

namespace gr::ddwave {
namespace {

constexpr int least_reach = 16;  // symbols of delay to each side, whatever the prefix
constexpr double least_bins = 4; // of Doppler to each side
constexpr double doppler_margin = 1.2; // past the paths that the receiver found
constexpr std::size_t coherent = 32;   // symbols over which the strongest path is steady

//! A burst once a symbol, without its DC and at a mean power of 1.
class sampled_burst
{
public:
    sampled_burst(sample_history& history,
                  std::int64_t position,
                  int sps,
                  std::size_t length)
        : d_filter(history, sps, pulse_reach),
          d_first{ position, double(pulse_reach * sps) },
          d_length(length),
          d_dc(simd().mean(history.view(d_first.floor(), length * sps), length * sps))
    {
    }

    //! \param late samples; \return the amplitude that was taken out
    double take(padded<cf>& out, double late, double frequency, double stretch)
    {
        out.reset(d_length);
        d_filter.tune({ d_dc, frequency, d_first, 1 });
        d_filter(d_first + late, stretch, out.data(), d_length);
        double energy = 1e-60;
        for (std::size_t q = 0; q < d_length; ++q)
            energy += std::norm(cd(out.data()[q]));
        const double level = std::sqrt(energy / d_length);
        simd().scale(out.data(), out.data(), 1 / level, d_length);
        return level;
    }

private:
    matched_filter d_filter;
    instant d_first;
    std::size_t d_length;
    cf d_dc;
};

double likeness(const padded<cf>& sent, const padded<cf>& heard, std::size_t length)
{
    double sum = 0;
    for (std::size_t q = 0; q + coherent <= length; q += coherent)
        sum += std::norm(simd().dot(sent.data() + q, heard.data() + q, coherent));
    return sum;
}

//! The top of the parabola through three scores a step apart, if it lies near.
template <class Score>
double climb(Score score, double at, double step)
{
    return at + step * std::clamp(summit(score(at - step), score(at), score(at + step)),
                                  -2.0, 2.0);
}

int spacing_for(const reception& packet, int n)
{
    double doppler = least_bins / n;
    for (const path& p : packet.paths)
        doppler = std::max(doppler, doppler_margin * std::abs(p.doppler));
    int spacing = spline_taps::coarsest;
    while (spacing > spline_taps::finest && doppler * spacing > sparse_taps::band)
        spacing /= 2;
    return spacing;
}

} // namespace

channel_map sense(sample_history& history, const link& settings, const reception& packet)
{
    const frame_header& header = *packet.header;
    const int n = settings.wave().n(), cp_len = settings.cp_len(), sps = settings.sps();
    const std::vector<cf> burst = link(waveform(n, header.d, header.beta), cp_len,
                                       header.modulation, header.code, sps)
                                      .encode(packet.payload, header.sequence);

    // The same filter on the clean burst gives the symbols with their clipping.
    sample_history clean;
    clean.append(burst.data(), burst.size());
    padded<cf> sent, heard;
    const std::size_t symbols = burst.size() / sps - 2 * pulse_reach - quiet_symbols;
    const double sent_level = sampled_burst(clean, 0, sps, symbols).take(sent, 0, 0, 0);

    // The frame's last symbols may not have arrived yet by the strongest path.
    const std::size_t length = symbols - cp_len - 2 * pulse_reach;
    sampled_burst received(history, packet.position, sps, length);
    // The timing is `late` samples at the middle, and grows by `drift` from end to end.
    const auto take = [&](double late, double drift) {
        return received.take(heard, late - drift / 2, packet.frequency_offset,
                             drift / (length * sps)) /
               sent_level;
    };
    const auto score = [&](double late, double drift) {
        const double gain = take(late, drift);
        return gain * gain * likeness(sent, heard, length);
    };
    // The receiver's timing was good enough to decode by. But off its peak a path fills
    // other delays too, so both are set again, now that all the symbols are known.
    double drift = 1e-6 * packet.clock_offset_ppm * length * sps, late = drift / 2;
    for (const double step : { 0.25 * sps, 0.05 * sps }) {
        late = climb([&](double each) { return score(each, drift); }, late, step);
        drift = climb([&](double each) { return score(late, each); }, drift, 2 * step);
    }
    const double gain = take(late, drift);

    const int reach = std::min(std::max(cp_len, least_reach) + echo_reach, max_lag);
    return sparse_taps(sent, heard, length, reach, spacing_for(packet, n)).map(gain);
}

} // namespace gr::ddwave
