// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a block learns of its flowgraph, or does to it, when it is started.

#include <gnuradio/block.h>

namespace gr::ddwave {

//! True if the block's samples come, through any blocks, from a radio's driver.
bool fed_by_radio(const gr::block& block);

/*!
 * \brief Enlarges the buffers around the tagged-stream blocks downstream of \p block.
 *
 * Such a block takes a burst only whole, and stops the flowgraph if it does not fit. GNU
 * Radio sizes a buffer by its writer alone and tells no block its neighbours beforehand.
 * So the buffers are exchanged while they are empty: call this only from start().
 */
void make_room(gr::block& block, std::size_t burst);

} // namespace gr::ddwave
