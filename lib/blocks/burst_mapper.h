// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/map_fields.h"
#include "sensing/sensing.h"

#include <pmt/pmt.h>

namespace gr::ddwave {

//! Keeps the end of a receiver's input, to map the channel of each packet found in it.
class burst_mapper
{
public:
    explicit burst_mapper(const link& settings) : d_settings(settings) {}

    //! Call it with all that the decoder gets, before the decoder does. Returns true now
    //! and then: bursts that other threads hold must then be reported, while they are
    //! kept.
    bool push(const cf* x, std::size_t count, bool wanted)
    {
        d_end += count;
        if (!wanted) {
            d_history = {};
            return false;
        }
        d_history.forget_before(d_history.end() - kept_symbols * d_settings.sps());
        d_history.append(x, count);
        return std::size_t(d_end % (kept_symbols / 4 * d_settings.sps())) < count;
    }

    //! A PDU of a good packet's map, with the map's other fields added to \p meta.
    pmt::pmt_t map(reception packet, pmt::pmt_t meta)
    {
        packet.position -= d_end - d_history.end();
        const channel_map found = sense(d_history, d_settings, packet);
        list_map_fields(found, [&](const char* key, const auto& value) {
            meta = pmt::acons(pmt::mp(key), as_pmt(value), meta);
        });
        return pmt::cons(meta, pmt::init_f32vector(found.power.size(), found.power));
    }

private:
    // The longest burst, 8,192 bytes of BPSK at rate 1/3 behind full prefixes, has about
    // half as many.
    static constexpr std::int64_t kept_symbols = 1 << 20;

    static pmt::pmt_t as_pmt(double value) { return pmt::from_double(value); }
    static pmt::pmt_t as_pmt(std::int64_t value) { return pmt::from_long(value); }
    static pmt::pmt_t as_pmt(const std::vector<int>& values)
    {
        return pmt::init_s32vector(values.size(), values);
    }
    static pmt::pmt_t as_pmt(const std::vector<cf>& values)
    {
        return pmt::init_c32vector(values.size(), values);
    }

    const link d_settings;
    sample_history d_history;
    std::int64_t d_end = 0; // the samples pushed, kept or not
};

} // namespace gr::ddwave
