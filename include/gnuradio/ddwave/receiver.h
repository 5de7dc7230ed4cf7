// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/link.h>

namespace gr::ddwave {

/*!
 * \brief Samples in; each packet whose CRC holds out on port "pdus", with its metadata.
 *
 * Port "reports" gives the same metadata for every burst detected, failed ones too, and
 * port "symbols" a PDU of each payload's equalized symbols. With a length tag, the good
 * packets also leave as a stream of bytes, with the metadata as tags on each one's first.
 * While port "maps" is connected, it gives each good packet's channel_map as a PDU.
 *
 * Tags "rx_time" and "rx_rate" give packets their "rx_time". A time that does not follow
 * from the last marks lost samples: the broken frame is dropped and the next one taken.
 *
 * A live receiver that falls behind its source gives bursts one tap and one try until it
 * has caught up. Any other takes as long as it needs, and its results never depend on
 * time.
 */
class DDWAVE_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    /*!
     * \param settings   only n, cp_len and sps count
     * \param iterations the most for one payload block; 0 keeps to one tap
     * \param samp_rate  hertz, for a source that tags its time but not its rate
     * \param live       true if the source will not wait, which needs the rate; by
     * default, true behind a UHD, SoapySDR or IIO source
     * \param length_tag if not empty, the key that gives each packet's length in bytes
     * \param threads    that read bursts side by side, which come out in their order
     * \param measure    each burst whose payload is known: see reception::measured. It
     * also does while "symbols" feeds an error counter. If it is live, it measures only
     * as many as there is time for.
     * \param antennas   1 to 4 that share an oscillator, each with an input. Tags are
     * read from the first.
     */
    static sptr make(const link& settings,
                     int iterations = 16,
                     double samp_rate = 0,
                     std::optional<bool> live = {},
                     const std::string& length_tag = "",
                     int threads = 1,
                     bool measure = false,
                     int antennas = 1);

    virtual void set_measure(bool measure) = 0;
    virtual bool measure() const = 0;

    virtual void set_iterations(int iterations) = 0;
    virtual int iterations() const = 0;

    //! Each detection ends as a packet, a header failure or a CRC failure.
    virtual std::uint64_t detections() const = 0;
    virtual std::uint64_t packets() const = 0;
    virtual std::uint64_t header_failures() const = 0;
    virtual std::uint64_t crc_failures() const = 0;
    virtual std::uint64_t overflows() const = 0; //!< breaks in "rx_time"

    //! Those of the failures that a live receiver gave up on, for lack of time.
    virtual std::uint64_t abandoned() const = 0;
};

} // namespace gr::ddwave
