// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages.h"

#include <functional>
#include <utility>

namespace gr::ddwave {

/*!
 * \brief Cuts a tagged stream of bytes into packets, and loses none of the bytes.
 *
 * A packet ends at its tagged length, at the next length tag, at the link's limit or at
 * the end of the stream. Bytes that no tag covers are cut to the last tagged length.
 */
class packet_cutter
{
public:
    struct piece {
        std::vector<std::uint8_t> payload;
        std::vector<tag_t> tags; //!< all but the length
        bool torn = false;       //!< the stream broke inside it
    };

    packet_cutter(const std::string& length_tag,
                  gr::logger_ptr logger,
                  std::function<void(piece)> deliver)
        : d_key(pmt::mp(length_tag)),
          d_logger(std::move(logger)),
          d_deliver(std::move(deliver))
    {
    }

    bool holds_bytes() const { return !d_piece.payload.empty(); }

    //! The most bytes that take() can use.
    std::size_t wants() const
    {
        return std::clamp<std::size_t>(d_left, 1, longest - d_piece.payload.size());
    }

    //! Returns how many of \p count bytes it took. The tags' offsets are \p first at
    //! x[0].
    std::size_t take(const std::uint8_t* x,
                     std::size_t count,
                     std::uint64_t first,
                     const std::vector<tag_t>& tags)
    {
        for (const tag_t& tag : tags)
            if (pmt::eq(tag.key, d_key) && tag.offset > first)
                count = std::min<std::size_t>(count, tag.offset - first);
            else if (pmt::eq(tag.key, d_key))
                begin(tag.value);
        if (d_left == 0) {
            d_left = d_usual;
            if (!std::exchange(d_warned_of_untagged, true))
                d_logger->warn("bytes came with no '{}' tag; they go in packets of {}",
                               pmt::symbol_to_string(d_key), d_usual);
        }
        count = std::min(count, wants());
        d_piece.payload.insert(d_piece.payload.end(), x, x + count);
        for (const tag_t& tag : tags)
            if (!pmt::eq(tag.key, d_key) && tag.offset < first + count)
                d_piece.tags.push_back(tag);
        if ((d_left -= count) == 0 || d_piece.payload.size() == longest)
            finish();
        return count;
    }

    //! Delivers what it holds, however short.
    void finish()
    {
        if (holds_bytes())
            d_deliver(std::exchange(d_piece, {}));
    }

    //! Bytes may have been lost here.
    void tear() { d_piece.torn = holds_bytes(); }

private:
    static constexpr std::size_t longest = link::max_payload;

    void begin(const pmt::pmt_t& length)
    {
        const std::int64_t bytes = pmt::is_integer(length)  ? pmt::to_long(length)
                                   : pmt::is_uint64(length) ? pmt::to_uint64(length)
                                                            : 0;
        if (bytes < 1)
            return d_logger->error(
                "ignored a tag: '{}' must be a whole number of bytes above 0, not {}",
                pmt::symbol_to_string(d_key), describe(length));
        finish();
        d_left = bytes;
        d_usual = std::min(d_left, longest);
        if (d_left > longest && !std::exchange(d_warned_of_length, true))
            d_logger->warn("a packet of {} bytes goes in parts: a burst carries 1 to {}",
                           d_left, longest);
    }

    const pmt::pmt_t d_key;
    const gr::logger_ptr d_logger;
    const std::function<void(piece)> d_deliver;
    piece d_piece;
    std::size_t d_left = 0;     // of the packet at hand
    std::size_t d_usual = 1000; // until a tag says otherwise, as `ddwave tx` does
    bool d_warned_of_untagged = false, d_warned_of_length = false;
};

} // namespace gr::ddwave
