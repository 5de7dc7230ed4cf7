// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame.h"

namespace gr::ddwave {

//! What a test packet of this \p sequence and \p length carries: the start of SHAKE128 of
//! one byte. docs/counting-errors.md specifies it.
DDWAVE_API bytes test_payload(std::uint16_t sequence, std::size_t length);

} // namespace gr::ddwave
