// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/channel_map.h>

#include <cstdint>

namespace gr::ddwave {

//! Calls put(key, value) for all of a map but its powers. A value is a double, a
//! std::int64_t, or a vector of int or of gr_complex.
template <class Put>
void list_map_fields(const channel_map& map, Put put)
{
    put("rows", std::int64_t(map.rows));
    put("columns", std::int64_t(map.columns));
    put("doppler_step", map.doppler_step);
    put("taps", map.taps);
    put("gains", map.gains);
    put("spacing", std::int64_t(map.spacing));
}

} // namespace gr::ddwave
