// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/sensing.h"
#include "link/pulse.h"
#include "sensing/sparse_taps.h"

namespace gr::ddwave {
namespace {

constexpr int least_reach = 16;  // symbols of delay to each side, whatever the prefix
constexpr double least_bins = 4; // of Doppler to each side
constexpr double doppler_margin = 1.2; // past the paths that the receiver found
constexpr int max_retimings = 2;

int spacing_for(const reception& packet, int n)
{
    double doppler = least_bins / n;
    for (const path& p : packet.paths)
        doppler = std::max(doppler, doppler_margin * std::abs(p.doppler));
    return std::clamp<double>(ambiguity::band / doppler + 1e-9, spline_taps::finest,
                              spline_taps::coarsest);
}

} // namespace

channel_map sense(sample_history& history,
                  const link& settings,
                  const reception& packet,
                  const std::function<bool()>& cancelled)
{
    bool stopped = false; // for good
    const auto stop = [&] { return stopped = stopped || (cancelled && cancelled()); };
    known_burst burst(history, settings, packet);
    if (stop())
        return {};

    const int reach =
        std::min(std::max(settings.cp_len(), least_reach) + echo_reach, max_lag);
    sparse_taps taps(burst, reach, spacing_for(packet, burst.n), stop);
    taps.fit_strong();
    // An echo near n has an image near the lag 0, which pulls the timing aside.
    for (int k = 0; k < max_retimings && !stop() && burst.retime(taps.far_echoes()); ++k)
        taps.refit();
    return taps.map();
}

} // namespace gr::ddwave
