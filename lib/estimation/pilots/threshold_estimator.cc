// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/pilots/threshold_estimator.h"
#include "dsp/tone.h"
#include "estimation/pilots/candidates.h"

namespace gr::ddwave {
namespace {

constexpr double threshold = 3; // times the noise's voltage

} // namespace

threshold_estimator::threshold_estimator(const estimator_settings& settings)
    : d_settings(settings),
      d_send(settings.wave, settings.cp_len),
      d_pilots(d_send(settings.known.values().data())),
      d_noise(settings.noise)
{
}

void threshold_estimator::expect(const sounded_channel& sounded)
{
    d_first = std::lround(span_of(sounded.paths).first);
    if (!d_settings.noise && sounded.noise > 0)
        d_noise = sounded.noise;
}

channel_estimate threshold_estimator::operator()(const cf* y)
{
    const int n = d_settings.wave.n(), bins = std::ceil(d_settings.max_bins);
    const double energy = simd().energy(d_pilots, n);
    samples heard(n), turned(n);
    simd().sanitize(heard.data(), y, n);
    std::vector<path> cells;
    for (int bin = -bins; bin <= bins; ++bin) {
        const double doppler = double(bin) / n;
        tone(turned.data(), 1, -doppler, n);
        simd().multiply(turned.data(), turned.data(), heard.data(), n);
        for (int late = 0; late <= std::ceil(d_settings.max_delay); ++late) {
            const int delay = d_first + late;
            const cd sum = simd().dot(d_pilots - delay, turned.data(), n);
            cells.push_back(
                { double(delay), doppler, sum * phasor(doppler * delay) / energy });
        }
    }
    std::stable_sort(cells.begin(), cells.end(), [](const path& a, const path& b) {
        return std::norm(a.gain) > std::norm(b.gain);
    });
    // Not told the noise, it takes the weakest quarter of the cells to hold nothing else.
    const double quartile = std::norm(cells[cells.size() * 3 / 4].gain) * energy;
    const double noise = d_noise.value_or(quartile / -std::log(0.75));
    while (cells.size() > 1 &&
           std::norm(cells.back().gain) * energy < threshold * threshold * noise)
        cells.pop_back();
    return { cells, noise };
}

} // namespace gr::ddwave
