// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/pulse.h"

#include <gnuradio/tags.h>

namespace gr::ddwave {

//! The keys of the tags that more than one block knows.
struct tag_keys {
    const pmt::pmt_t length = pmt::mp("packet_len"), tx_time = pmt::mp("tx_time"),
                     rx_time = pmt::mp("rx_time"), rx_rate = pmt::mp("rx_rate");

    // For the demodulator. `pulse` names what spreads a fraction of a delay.
    const pmt::pmt_t paths = pmt::mp("paths"), noise_voltage = pmt::mp("noise_voltage"),
                     pulse = pmt::mp("pulse"), raised_cosine = pmt::mp("raised-cosine");

    //! From the synchronizer, if a burst fades: the power at each delay, as paths, and
    //! the voltage of the noise alone.
    const pmt::pmt_t profile = pmt::mp("profile"), noise_floor = pmt::mp("noise_floor");

    //! From the channel, after a restart: how many samples came before this one.
    const pmt::pmt_t sample_number = pmt::mp("sample_number");
};

inline const tag_keys& keys()
{
    static const tag_keys all;
    return all;
}

using tag_place = std::vector<tag_t>::const_iterator;

//! The value of the last of these tags that has the \p key, or null.
inline pmt::pmt_t find_tag(tag_place first, tag_place last, const pmt::pmt_t& key)
{
    pmt::pmt_t value;
    for (; first != last; ++first)
        if (first->key == key)
            value = first->value;
    return value;
}

//! The pulse that these tags name for their paths.
inline pulse pulse_of(tag_place first, tag_place last)
{
    return find_tag(first, last, keys().pulse) == keys().raised_cosine ? echo_filter
                                                                       : interpolator;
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
