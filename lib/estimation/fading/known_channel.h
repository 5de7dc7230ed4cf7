// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/fading.h"
#include "estimation/fading/tap_channel.h"

namespace gr::ddwave {

//! The tap_channel of paths that are given, in symbols and cycles a symbol.
class known_channel final : public tap_channel
{
public:
    //! Paths beyond max_lag count as noise, as they do for a receiver that must find
    //! them.
    known_channel(samples heard, const std::vector<path>& paths, double noise);

    void learn(const soft_frame&) override {}
    const cf* heard() const override { return d_heard.data(); }
    const float* noise() const override { return d_noise.data(); }
    const std::vector<int>& lags() const override { return d_lags; }
    void taps(std::size_t first,
              std::size_t count,
              cf* out,
              std::size_t stride) const override;

private:
    samples d_heard;
    std::vector<float> d_noise;
    std::vector<int> d_lags;
    mutable std::vector<tap_group> d_groups;
};

} // namespace gr::ddwave
