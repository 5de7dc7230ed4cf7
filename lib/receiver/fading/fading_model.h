// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/learned_channel.h"
#include "receiver/channel_model.h"
#include "receiver/fading/turbo_decoder.h"

namespace gr::ddwave {

/*!
 * \brief The channel as fading taps, in noise that may come in bursts and tones.
 *
 * It waits for the whole of a section, and learns the channel from all of it at once.
 */
class fading_model final : public channel_model
{
public:
    fading_model(sample_history& history,
                 const frame_layout& layout,
                 int sps,
                 codec& coding,
                 const permit& may_go_on);

    void start(const detection& found) { d_found = found; }

    void begin(const section& part) override;
    std::int64_t needs() const override;
    bool step(reading& result) override;
    bool long_step_next() const override { return d_block + 1 == d_part.last; }
    bool healthy() const override { return false; } // it has looked at nothing yet
    void describe(reception& result) override;
    std::int64_t sample_of(double symbol) const override;

    //! After a section is over.
    const learned_channel& channel() const { return d_channel; }

private:
    const frame_layout& d_layout;
    const int d_sps;
    const permit& d_may_go_on;
    learned_channel d_channel;
    turbo_decoder d_decoder;
    detection d_found;
    section d_part;
    int d_block = 0; // the next to wait for
};

} // namespace gr::ddwave
