// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/channel_code.h"

namespace gr::ddwave {

constexpr std::size_t crc_bytes = 4;

//! Writes the bits of \p message and of its CRC-32, one a byte.
void seal(const bytes& message, bytes& bits);

//! The reverse. \p message is written whatever the result, which is whether the CRC
//! holds.
bool unseal(const bytes& bits, bytes& message);

} // namespace gr::ddwave
