// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/neighbours.h"
#include "blocks/tags.h"
#include "dsp/require.h"
#include "dsp/types.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/ddwave/burst_options.h>

#include <utility>

namespace gr::ddwave {

//! Writes a block's bursts to its output, padded and tagged, in whatever room there is.
class burst_outlet
{
public:
    burst_outlet(gr::block& block, gr::logger_ptr logger, const burst_options& options)
        : d_block(block), d_logger(std::move(logger)), d_options(options)
    {
        for (const auto& [name, pad] : { std::pair("pad_before", options.pad_before),
                                         std::pair("pad_after", options.pad_after) })
            require(pad >= 0 && pad <= burst_options::max_pad,
                    "{}={} must be from 0 to {} samples", name, pad,
                    burst_options::max_pad);
    }

    std::size_t padded(std::size_t length) const
    {
        return d_options.pad_before + length + d_options.pad_after;
    }

    //! From start(): lets tagged-stream blocks take bursts of up to \p length samples.
    void make_room_for(std::size_t length)
    {
        d_room = make_room(d_block, padded(length));
    }

    bool busy() const { return d_written < d_length; }

    //! Gives up the rest of a burst whose beginning and length tag are gone.
    void abandon() { d_written = d_length; }

    /*!
     * Begins a burst at \p stream, and returns where its \p length samples are to be put:
     * in the stream itself if they fit. Call write() next.
     *
     * The offsets of \p tags count from those samples, but 0 means before the padding.
     */
    cf* begin(std::size_t length, const std::vector<tag_t>& tags, cf* stream, int space)
    {
        d_length = padded(length);
        if (d_length > d_room) {
            d_logger->warn(
                "a burst of {} samples may not fit a tagged-stream block downstream. "
                "Give "
                "that block, and those that feed it, a min_output_buffer of twice the "
                "samples that it puts out at once",
                d_length);
            d_room = INFINITY; // said once
        }
        d_written = 0;
        d_staged = d_length > std::size_t(space);
        if (d_staged)
            d_burst.resize(std::max(d_burst.size(), d_length));
        cf* burst = d_staged ? d_burst.data() : stream;
        std::fill_n(burst, d_options.pad_before, 0);
        std::fill_n(burst + d_options.pad_before + length, d_options.pad_after, 0);
        mark(tags);
        return burst + d_options.pad_before;
    }

    //! Returns the number of samples that \p stream now holds.
    int write(cf* stream, int space)
    {
        const std::size_t count = std::min<std::size_t>(space, d_length - d_written);
        if (d_staged)
            std::copy_n(&d_burst[d_written], count, stream);
        d_written += count;
        return count;
    }

private:
    void mark(const std::vector<tag_t>& tags)
    {
        const std::uint64_t first = d_block.nitems_written(0);
        const auto add = [&](const tag_t& tag) {
            d_block.detail()->add_item_tag(0, tag);
        };
        add(make_tag(first, keys().length, pmt::from_long(d_length)));
        if (d_options.sob_eob) {
            add(make_tag(first, pmt::mp("tx_sob"), pmt::PMT_T));
            add(make_tag(first + d_length - 1, pmt::mp("tx_eob"), pmt::PMT_T));
        }
        bool timed = false;
        for (tag_t tag : tags) {
            timed = timed || pmt::eq(tag.key, keys().tx_time);
            tag.offset += first + (tag.offset > 0 ? d_options.pad_before : 0);
            add(tag);
        }
        // With a length tag, usrp_sink never forgets that it was given a time.
        if (d_was_timed && !timed && !d_options.sob_eob && !std::exchange(d_warned, true))
            d_logger->warn(
                "a burst without tx_time follows one with it. A USRP Sink that has a "
                "length tag takes it for late. Give every burst a tx_time, or set "
                "sob_eob and leave the sink's length tag empty");
        d_was_timed = d_was_timed || timed;
    }

    gr::block& d_block;
    const gr::logger_ptr d_logger;
    const burst_options d_options;
    double d_room = INFINITY; // the longest burst that the blocks downstream can take
    samples d_burst;
    std::size_t d_length = 0, d_written = 0;
    bool d_staged = false, d_was_timed = false, d_warned = false;
};

} // namespace gr::ddwave
