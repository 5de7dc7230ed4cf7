// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/channel_code.h"

#include <memory>

namespace gr::ddwave {

/*!
 * \brief The LDPC code of 3GPP TS 38.212, with its segmentation and rate matching.
 *
 * The message, which has a CRC of its own, stands for the transport block with its CRC.
 * The rate chooses the base graph; how much parity is sent follows from the room.
 */
std::unique_ptr<channel_code> make_ldpc(const word_shape& shape);

//! The fewest channel bits that give a message its \p rate.
std::size_t ldpc_bits(std::size_t message_bits, code rate);

} // namespace gr::ddwave
