// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/fading/fading_model.h"

namespace gr::ddwave {

fading_model::fading_model(sample_history& history,
                           const frame_layout& layout,
                           int sps,
                           codec& coding,
                           const permit& may_go_on)
    : d_layout(layout),
      d_sps(sps),
      d_may_go_on(may_go_on),
      d_channel(history, layout, sps),
      d_decoder(layout, coding)
{
}

void fading_model::begin(const section& part)
{
    d_part = part;
    d_block = part.first;
}

std::int64_t fading_model::needs() const
{
    return d_channel.needs(d_found, d_layout.body_start(d_block) + d_layout.n);
}

std::int64_t fading_model::sample_of(double symbol) const
{
    return (d_found.start + symbol * d_sps).floor();
}

bool fading_model::step(reading& result)
{
    // A step for each block lets the caller find a burst that cuts this one short.
    if (++d_block < d_part.last)
        return false;
    d_decoder.start(d_part);
    d_channel.start(d_found, d_decoder.sent());
    d_decoder.read(d_channel, result, d_may_go_on);
    if (!result.message.empty() || !d_may_go_on())
        return true;

    // Only now, since fast fading can look like a step or a ramp.
    d_decoder.start(d_part);
    if (d_channel.repair(d_decoder.sent(), !result.too_weak))
        d_decoder.read(d_channel, result, d_may_go_on);
    return true;
}

void fading_model::describe(reception& result)
{
    result.model = reception::channel::fading;
    d_channel.describe(result);
}

} // namespace gr::ddwave
