// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/learned_channel.h"
#include "receiver/antennas/antenna_set.h"
#include "receiver/channel_model.h"
#include "receiver/fading/turbo_decoder.h"

#include <deque>

namespace gr::ddwave {

/*!
 * \brief The channel as fading taps, in noise that may come in bursts and tones.
 *
 * It waits for the whole of a section, and learns the channel from all of it at once.
 * Each of the antennas' branches has its own taps and noise, and all share the symbols.
 */
class fading_model final : public channel_model
{
public:
    fading_model(antenna_set& antennas,
                 const frame_layout& layout,
                 int sps,
                 codec& coding,
                 const permit& may_go_on);

    void start(const detection& found, std::optional<channel_hint> hint);

    void begin(const section& part) override;
    std::int64_t needs() const override;
    bool step(reading& result) override;
    bool long_step_next() const override { return d_block + 1 == d_part.last; }
    bool healthy() const override { return false; } // it has looked at nothing yet
    void describe(reception& result) override;

    //! After a section is over: that of the best antenna.
    const learned_channel& channel() const { return d_channels[0]; }

private:
    bool hint_will_do() const;
    bool read(reading& result, const std::function<bool(learned_channel&)>& prepare);

    antenna_set& d_antennas;
    const frame_layout& d_layout;
    const int d_sps;
    const permit& d_may_go_on;
    std::deque<learned_channel> d_channels; // of the branches, made when first needed
    turbo_decoder d_decoder;
    detection d_found;
    std::optional<channel_hint> d_hint;
    bool d_notch_first = false; // the frame has needed that before
    section d_part;
    int d_block = 0; // the next to wait for
};

} // namespace gr::ddwave
