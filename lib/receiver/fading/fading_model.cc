// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/fading/fading_model.h"

namespace gr::ddwave {

fading_model::fading_model(antenna_set& antennas,
                           const frame_layout& layout,
                           int sps,
                           codec& coding,
                           const permit& may_go_on)
    : d_antennas(antennas),
      d_layout(layout),
      d_sps(sps),
      d_may_go_on(may_go_on),
      d_decoder(layout, coding)
{
}

void fading_model::start(const detection& found, std::optional<channel_hint> hint)
{
    d_found = found;
    d_notch_first = found.notched;
    d_hint = std::move(hint);
}

void fading_model::begin(const section& part)
{
    d_part = part;
    d_block = part.first;
    while (d_channels.size() < d_antennas.branches())
        d_channels.emplace_back(d_antennas.branch(d_channels.size()), d_layout, d_sps);
}

std::int64_t fading_model::needs() const
{
    return channel().needs(d_found, d_layout.body_start(d_block) + d_layout.n);
}

//! A hint misses the faintest paths, so it serves only a section with SNR to spare. It is
//! of the antennas' beam, and so of no use to several branches.
bool fading_model::hint_will_do() const
{
    constexpr double most_noise = 0.05;
    return d_hint && d_hint->noise < most_noise && d_antennas.branches() == 1 &&
           bits_per_symbol(d_part.mode.modulation) <= 2 && d_part.mode.code != code::none;
}

//! Reads the section if \p prepare changes any channel. True if no further try is due.
bool fading_model::read(reading& result,
                        const std::function<bool(learned_channel&)>& prepare)
{
    d_decoder.start(d_part);
    tap_channels channels;
    bool changed = false;
    for (std::size_t i = 0; i < d_antennas.branches(); ++i) {
        changed |= prepare(d_channels[i]);
        channels.push_back(&d_channels[i]);
    }
    if (!changed)
        return false;
    d_decoder.read(channels, result, d_may_go_on);
    return !result.message.empty() || !d_may_go_on();
}

bool fading_model::step(reading& result)
{
    // A step for each block lets the caller find a burst that cuts this one short.
    if (++d_block < d_part.last)
        return false;
    const auto start = [&](bool notch) {
        return [this, notch](learned_channel& channel) {
            channel.start(d_found, d_decoder.sent(), notch);
            return true;
        };
    };
    // A wrong hint costs time, and no packet.
    if (!d_notch_first && hint_will_do() && read(result, [&](learned_channel& channel) {
            return channel.start(d_found, d_decoder.sent(), *d_hint);
        }))
        return true;
    if (read(result, start(d_notch_first)) || d_notch_first)
        return true;

    const auto branches = d_channels.begin() + d_antennas.branches();
    const bool beside = std::any_of(d_channels.begin(), branches,
                                    std::mem_fn(&learned_channel::has_neighbour));
    // Only now, since fast fading can look like a step or a ramp.
    if (read(result, [&](learned_channel& channel) {
            return channel.repair(d_decoder.sent(), !result.too_weak);
        }))
        return true;
    if (beside && read(result, start(true)))
        d_notch_first = true;
    else if (d_antennas.stop_nulling())
        read(result, start(false));
    return true;
}

void fading_model::describe(reception& result)
{
    result.model = reception::channel::fading;
    std::vector<double> snr_db(d_antennas.branches());
    for (std::size_t i = snr_db.size(); i-- > 0;) {
        d_channels[i].describe(result);
        snr_db[i] = result.snr_db;
        result.notched = std::max(result.notched, d_channels[i].notched());
    }
    d_antennas.learn(snr_db);
}

} // namespace gr::ddwave
