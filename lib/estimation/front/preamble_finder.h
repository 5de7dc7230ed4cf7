// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"

namespace gr::ddwave {

//! The first preamble among some samples. It costs far less than reading the burst.
DDWAVE_API std::optional<detection>
first_preamble(const link& settings, const cf* x, std::size_t count);

} // namespace gr::ddwave
