// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/alignment.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

constexpr std::size_t anchors = 24; // the strongest taps, each tried as the origin
constexpr int climbs = 6;

//! A tap, moved along the lattice to a delay below d.
struct spot {
    int delay;
    double bins, power;
};

double kept(const std::vector<spot>& spots, int delay, double bins, int m)
{
    double sum = 0;
    for (const spot& s : spots)
        if (s.delay == delay)
            sum += s.power * std::pow(dirichlet(std::remainder(s.bins - bins, m), m), 2);
    return sum;
}

} // namespace

offset best_offset(const waveform& w,
                   const std::vector<ray>& rays,
                   const std::vector<double>& powers)
{
    const int m = w.m();
    std::vector<spot> spots;
    for (std::size_t p = 0; p < rays.size(); ++p) {
        const delay_filter& filter = rays[p].filter;
        for (int lag = filter.first; lag <= filter.last(); ++lag) {
            const double shear =
                product_mod(std::fmod(w.beta(), m), floor_div(lag, w.d()), m);
            spots.push_back({ int(floor_mod(lag, w.d())), rays[p].doppler * w.n() - shear,
                              powers[p] * std::pow(filter.taps[lag - filter.first], 2) });
        }
    }
    std::stable_sort(spots.begin(), spots.end(),
                     [](const spot& a, const spot& b) { return a.power > b.power; });

    const double negligible = 1e-5 * spots[0].power;
    while (spots.back().power < negligible)
        spots.pop_back();

    constexpr double better = 1 + 1e-12; // a tie goes to the stronger tap
    spot best{ 0, 0, -1 };
    for (std::size_t i = 0; i < std::min(anchors, spots.size()); ++i) {
        if (spots[i].power < 0.01 * spots[0].power)
            break;
        const double power = kept(spots, spots[i].delay, spots[i].bins, m);
        if (power > best.power * better)
            best = { spots[i].delay, spots[i].bins, power };
    }

    // Taps within one lobe share their best Doppler: climb to it by parabolas.
    double reach = 0.2;
    for (int climb = 0; climb < climbs; ++climb, reach /= 2) {
        const double below = kept(spots, best.delay, best.bins - reach, m);
        const double above = kept(spots, best.delay, best.bins + reach, m);
        const double move =
            std::clamp(summit(below, best.power, above), -2.0, 2.0) * reach;
        const double power = kept(spots, best.delay, best.bins + move, m);
        if (power <= best.power * better)
            break;
        best = { best.delay, best.bins + move, power };
    }
    return { best.delay, best.bins / w.n() };
}

} // namespace gr::ddwave
