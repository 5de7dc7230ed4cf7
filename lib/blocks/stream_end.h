// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::ddwave {

/*!
 * True if the block's input has ended with at most \p items unread.
 *
 * The scheduler retires a block as soon as its input has ended and forecast() asks for
 * more than is left. A block that holds samples back asks this, to be called once more.
 */
inline bool input_ends_within(const gr::block& block, int items)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() <= items;
}

} // namespace gr::ddwave
