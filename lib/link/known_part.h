// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame.h"

namespace gr::ddwave {

//! A burst without its data: the preamble and the pilots, shaped as they are sent. With a
//! \p length of 0 bytes it ends after the header.
DDWAVE_API samples known_part(const link& settings, std::size_t length);

} // namespace gr::ddwave
