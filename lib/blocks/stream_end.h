// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::ddwave {

/*!
 * True if an input of the block has ended with at most \p items unread.
 *
 * The scheduler retires a block as soon as its input has ended and forecast() asks for
 * more than is left. A block that holds samples back asks this, to be called once more.
 */
inline bool input_ends_within(const gr::block& block, int items)
{
    for (int port = 0; port < block.detail()->ninputs(); ++port) {
        const auto reader = block.detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() <= items)
            return true;
    }
    return false;
}

struct unread_input {
    const void* items;
    int count;
};

//! What is left in a block's input once its work has stopped.
inline unread_input unread(const gr::block& block, int port = 0)
{
    const auto reader = block.detail() ? block.detail()->input(port) : nullptr;
    if (!reader)
        return { nullptr, 0 };
    const gr::thread::scoped_lock lock(*reader->mutex());
    return { reader->read_pointer(), reader->items_available() };
}

//! The items of a stopped block's output that any reader has taken; all, if none is left.
inline std::uint64_t furthest_read(const gr::block& block)
{
    const buffer_sptr output = block.detail()->output(0);
    std::uint64_t read = output->nreaders() > 0 ? 0 : output->nitems_written();
    for (std::size_t r = 0; r < output->nreaders(); ++r)
        read = std::max(read, output->reader(r)->nitems_read());
    return read;
}

} // namespace gr::ddwave
