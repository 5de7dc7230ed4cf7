// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/known_channel.h"
#include "link/pulse.h"

#include <set>

namespace gr::ddwave {

known_channel::known_channel(samples heard, const std::vector<path>& paths, double noise)
    : d_heard(std::move(heard))
{
    std::vector<path> near;
    for (const path& p : paths) {
        if (std::abs(p.delay) + echo_reach <= max_lag)
            near.push_back(p);
        else
            noise += std::norm(p.gain);
    }
    d_noise.assign(d_heard.size(), noise);
    d_groups = group_taps(near, echo_filter);
    std::set<int> lags{ 0 };
    for (const tap_group& group : d_groups)
        for (int lag = group.filter.first; lag <= group.filter.last(); ++lag)
            lags.insert(lag);
    d_lags.assign(lags.begin(), lags.end());
}

void known_channel::taps(std::size_t first,
                         std::size_t count,
                         cf* out,
                         std::size_t stride) const
{
    for (std::size_t i = 0; i < d_lags.size(); ++i)
        std::fill_n(out + i * stride, count, 0);
    samples gain(count);
    for (tap_group& group : d_groups) {
        group.gain(first, gain.data(), count);
        const auto place =
            std::lower_bound(d_lags.begin(), d_lags.end(), group.filter.first);
        cf* row = out + (place - d_lags.begin()) * stride;
        for (const float weight : group.filter.taps) {
            simd().add_scaled(row, row, gain.data(), weight, count);
            row += stride;
        }
    }
}

} // namespace gr::ddwave
