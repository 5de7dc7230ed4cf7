// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/sample_history.h"

#include <gnuradio/ddwave/channel_map.h>
#include <gnuradio/ddwave/link.h>

namespace gr::ddwave {

//! Encodes a good \p packet again, and measures what became of its burst in \p history.
//! Of \p settings it uses only n, cp_len and sps.
DDWAVE_API channel_map sense(sample_history& history,
                             const link& settings,
                             const reception& packet);

} // namespace gr::ddwave
