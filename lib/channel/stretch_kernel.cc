// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/stretch_kernel.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>

namespace gr::ddwave {
namespace {

constexpr int phases = 2048;      // of the interpolator; the nearest errs by under -64 dB
constexpr int min_history = 8192; // so that a delay raised while running finds samples

const delay_filter& filter_for(int phase)
{
    static const auto table = [] {
        std::vector<delay_filter> filters;
        for (int k = 0; k <= phases; ++k)
            filters.push_back(interpolator(double(k) / phases));
        return filters;
    }();
    return table[phase];
}

} // namespace

stretch_kernel::stretch_kernel(const std::vector<path>& paths,
                               double carrier,
                               std::int64_t start)
    : d_carrier(carrier), d_start(start)
{
    require(
        carrier > 0 && carrier <= max_amplitude,
        "carrier={} must be positive, in cycles per sample: hertz over the sample rate",
        carrier);
    check_start(start);
    set_paths(paths);
}

void stretch_kernel::set_paths(const std::vector<path>& paths)
{
    check_paths(paths);
    for (const path& p : paths)
        require(std::abs(p.doppler) <= max_stretch * d_carrier,
                "doppler={} is more than {} of carrier={}; both are in cycles per sample",
                p.doppler, max_stretch, d_carrier);
    d_paths = paths;
    restart();
}

void stretch_kernel::push(const cf* x, std::size_t count)
{
    d_input.insert(d_input.end(), x, x + count);
}

double stretch_kernel::place(const path& p, std::int64_t q) const
{
    return q - p.delay + p.doppler / d_carrier * (q - d_anchor);
}

std::size_t stretch_kernel::ready() const
{
    double count = owed();
    const double last = d_q + count - 2 - interpolator_reach;
    for (const path& p : d_paths)
        count = std::min(count, (last - place(p, d_q)) / (1 + p.doppler / d_carrier));
    return std::max(count, 0.0);
}

cf stretch_kernel::at(double place) const
{
    const double next = std::ceil(place);
    const delay_filter& filter = filter_for(std::lround((next - place) * phases));
    std::int64_t index = std::int64_t(next) - filter.first - d_first;
    cf sum = 0;
    for (const float tap : filter.taps) {
        if (index >= 0 && index < std::int64_t(d_input.size()))
            sum += tap * d_input[index];
        --index;
    }
    return sum;
}

void stretch_kernel::pull(cf* y, std::size_t count)
{
    std::fill_n(y, count, 0);
    double oldest = d_q + double(count) - min_history;
    for (const path& p : d_paths) {
        const cd gain = p.gain * phasor(-product_mod(p.doppler, p.delay, 1));
        for (std::size_t i = 0; i < count; ++i) {
            const std::int64_t q = d_q + i;
            y[i] += cf(gain * phasor_at(p.doppler, d_start + q)) * at(place(p, q));
        }
        oldest = std::min(oldest, place(p, d_q + count) - interpolator_reach - 1);
    }
    d_q += count;
    for (; d_first < oldest; ++d_first)
        d_input.pop_front();
}

} // namespace gr::ddwave
