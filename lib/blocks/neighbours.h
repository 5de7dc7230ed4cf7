// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a block learns of its flowgraph, or does to it, when it is started.

#include <gnuradio/block.h>

namespace gr::ddwave {

//! True if the block's samples come, through any blocks, from a radio's driver.
bool fed_by_radio(const gr::block& block);

//! True if the block's stream reaches, through any blocks, one with "estimator" in its
//! name.
bool feeds_estimator(const gr::block& block);

//! True if a block of this \p name listens to the message \p port of \p block.
bool has_listener(gr::block& block, const pmt::pmt_t& port, const std::string& name);

/*!
 * \brief Enlarges the buffers around the tagged-stream blocks downstream of \p block.
 *
 * Such a block takes a burst only whole, and stops the flowgraph if it does not fit. GNU
 * Radio sizes a buffer by its writer alone and tells no block its neighbours beforehand.
 * So the buffers are exchanged while they are empty: call this only from start().
 *
 * \returns the longest burst that is sure to fit them, which may be infinite
 */
double make_room(gr::block& block, std::size_t burst);

/*!
 * \brief Lets make_room() work for Tagged Stream Mux. Call it before buffers are made.
 *
 * GNU Radio also limits each call of a block to the size of its first buffer, unless a
 * limit is set, and reads that limit before start(). As the neighbours are not known yet,
 * every mux that has no limit gets a high one. A mux whose buffer stays notices nothing.
 */
void lift_mux_limits();

} // namespace gr::ddwave
