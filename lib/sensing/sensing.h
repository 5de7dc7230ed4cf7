// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/sample_history.h"

#include <gnuradio/ddwave/channel_map.h>
#include <gnuradio/ddwave/link.h>

#include <functional>

namespace gr::ddwave {

//! Symbols before a packet's position that sense() may read.
constexpr int sensed_before = 10;

/*!
 * \brief Encodes a good \p packet again, and measures what became of its burst.
 *
 * It reads \p history no further than the frame's last block by the strongest path, and
 * of \p settings only n, cp_len and sps. Threads may call it at once, each with a history
 * of its own. \p cancelled is asked between steps; once it says so, the map is empty.
 */
DDWAVE_API channel_map sense(sample_history& history,
                             const link& settings,
                             const reception& packet,
                             const std::function<bool()>& cancelled = {});

} // namespace gr::ddwave
