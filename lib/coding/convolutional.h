// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/channel_code.h"

#include <memory>

namespace gr::ddwave {

//! The K = 7 code (133, 171), terminated and punctured; or no code at all.
std::unique_ptr<channel_code> make_convolutional(const word_shape& shape);

//! The bits of its word that are left after puncturing.
std::size_t convolutional_bits(std::size_t message_bits, code rate);

} // namespace gr::ddwave
