// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/api.h>
#include <gnuradio/ddwave/burst_options.h>

namespace gr::ddwave {

/*!
 * \brief Blocks with their prefixes in; out, pulse-shaped bursts between two soundings.
 *
 * A sounding is a run of known symbols, in which a synchronizer measures the channel.
 * The stream must begin with a prefix. Samples of unit power leave with an RMS of 0.25.
 * If the stream ends inside a burst, zeros fill it.
 *
 * A burst's first sample has the tag "packet_len", and the tags of its first input
 * sample, such as "tx_time". Other tags stay with their samples.
 */
class DDWAVE_API framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<framer>;

    /*!
     * \param n       samples in a block
     * \param cp_len  samples in its prefix
     * \param blocks  in a burst
     * \param sps     output samples for each input sample, 2 to 16
     * \param options padding and tags
     */
    static sptr
    make(int n, int cp_len, int blocks, int sps = 2, const burst_options& options = {});

    //! The samples in each burst, with its padding.
    virtual std::size_t burst_length() const = 0;

    virtual std::uint64_t sent() const = 0; //!< bursts written whole
};

} // namespace gr::ddwave
