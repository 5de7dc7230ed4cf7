// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ordered_work.h"
#include "receiver/burst_copy.h"
#include "sensing/map_fields.h"
#include "sensing/sensing.h"

#include <pmt/pmt.h>

namespace gr::ddwave {

//! Maps the channel of good packets on a thread of its own, and gives the maps in order.
class burst_mapper
{
public:
    //! \param wake is called on that thread when a map is ready
    burst_mapper(const link& settings, std::function<void()> wake)
        : d_settings(settings), d_work(1, std::move(wake))
    {
    }

    //! True if another packet would have to wait for a place.
    bool is_busy() const { return d_work.size() >= most_waiting; }

    //! The map's other fields will be added to \p meta.
    void add(reception packet, std::shared_ptr<burst_copy> burst, pmt::pmt_t meta)
    {
        packet.symbols = {};
        d_work.add({ std::move(meta), {} },
                   [this, packet = std::move(packet),
                    burst = std::move(burst)](order& each, const permit& may_go_on) {
                       each.map = sense(burst->best(packet), d_settings, packet,
                                        [&] { return !may_go_on(); });
                   });
    }

    //! Calls send(pdu) for each map that is ready. It waits for \p all, or else for as
    //! many as are too many, and drops the maps once \p may_wait says no.
    template <class Send>
    void collect(bool all, const permit& may_wait, Send send)
    {
        while (d_work.ready() || d_work.size() > (all ? 0 : most_waiting)) {
            order done = d_work.take(may_wait);
            if (done.map.power.empty())
                continue;
            list_map_fields(done.map, [&](const char* key, const auto& value) {
                done.meta = pmt::acons(pmt::mp(key), as_pmt(value), done.meta);
            });
            send(pmt::cons(done.meta,
                           pmt::init_f32vector(done.map.power.size(), done.map.power)));
        }
    }

private:
    struct order {
        pmt::pmt_t meta;
        channel_map map;
    };

    static constexpr std::size_t most_waiting = 8;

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
    ordered_work<order> d_work;
};

} // namespace gr::ddwave
