// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

namespace gr::ddwave {

//! The keys of the tags that more than one block knows.
struct tag_keys {
    const pmt::pmt_t length = pmt::mp("packet_len"), tx_time = pmt::mp("tx_time"),
                     rx_time = pmt::mp("rx_time"), rx_rate = pmt::mp("rx_rate");

    // For the demodulator. `pulse` names what spreads a fraction of a delay.
    const pmt::pmt_t paths = pmt::mp("paths"), noise_voltage = pmt::mp("noise_voltage"),
                     pulse = pmt::mp("pulse"), raised_cosine = pmt::mp("raised-cosine");

    //! From the channel, after a restart: how many samples came before this one.
    const pmt::pmt_t sample_number = pmt::mp("sample_number");
};

inline const tag_keys& keys()
{
    static const tag_keys all;
    return all;
}

inline tag_t
make_tag(std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    tag_t tag;
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
    return tag;
}

} // namespace gr::ddwave
