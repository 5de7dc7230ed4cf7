// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/burst_options.h>
#include <gnuradio/ddwave/link.h>
#include <gnuradio/sync_block.h>

namespace gr::ddwave {

/*!
 * \brief PDUs of bytes in on port "pdus", one burst each out, and nothing in between.
 *
 * A burst's first sample has the tag "packet_len", and "tx_time" if the PDU's metadata
 * has it. Port "waveform" takes a dict of d and beta, and optionally modulation and code;
 * such a dict under "waveform" in a PDU's metadata holds for that packet alone.
 *
 * A malformed or oversized PDU, or one that finds the queue full, is logged, counted and
 * dropped. It leaves a gap in the sequence numbers.
 *
 * With a length tag, a stream of bytes takes the place of port "pdus", and tags that of
 * the metadata. Its source is held up until there is room, so nothing overflows.
 */
class DDWAVE_API transmitter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    /*!
     * \param settings    of the link
     * \param queue_bytes the PDUs that may wait; each counts as its payload and 256 more
     * \param length_tag  if not empty, the key that gives each packet's length in bytes
     * \param options     padding and tags
     */
    static sptr make(const link& settings,
                     std::size_t queue_bytes = 1 << 24,
                     const std::string& length_tag = "",
                     const burst_options& options = {});

    // Both take effect at the next burst. n, cp_len and sps cannot change.
    virtual void set_link(const link& settings) = 0;
    virtual void set_waveform(const waveform& wave) = 0;
    virtual waveform wave() const = 0;

    virtual std::uint64_t sent() const = 0; //!< bursts written whole
    virtual std::uint64_t dropped() const = 0;
    virtual std::uint64_t queued() const = 0; //!< packets that wait
};

} // namespace gr::ddwave
