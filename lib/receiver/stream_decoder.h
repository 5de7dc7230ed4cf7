// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/link.h>

#include <functional>
#include <memory>

namespace gr::ddwave {

/*!
 * \brief Finds and reads the bursts in a stream.
 *
 * Each step waits for a fixed set of samples, so results do not depend on how the stream
 * is cut. A frame that fails is searched again, for a burst that began inside it.
 */
class DDWAVE_API stream_decoder
{
public:
    //! Called once for every burst detected; it may take the reception's contents.
    using listener = std::function<void(reception&)>;

    //! Asked before each costly step, with the samples that the burst has had so far.
    //! Once it says no, the rest of that burst gets one tap and no second try.
    using timekeeper = std::function<bool(std::int64_t)>;

    //! Uses only the link's n, cp_len and sps.
    //! \param report  is called on the caller's thread
    //! \param threads with more than one, a slow burst is reported by some later call
    //! \param wake    is called on another thread when such a burst is ready()
    stream_decoder(const link& settings,
                   int iterations,
                   listener report,
                   timekeeper has_time = {},
                   int threads = 1,
                   std::function<void()> wake = {});
    ~stream_decoder();

    void push(const gr_complex* x, std::size_t count);

    bool ready() const;

    //! Reports the bursts that other threads have finished or, waiting for them, \p all.
    void collect(bool all = false);

    //! The stream ends or breaks here: finish what can be, and start afresh after it.
    void flush();

    //! Takes effect at the next burst.
    void set_iterations(int iterations);
    int iterations() const { return d_iterations; }

private:
    struct parts;

    void advance(bool ended);
    bool search(std::int64_t limit);
    void end_frame();

    std::unique_ptr<parts> d_parts;
    int d_iterations = 0;
    std::int64_t d_search = 0;       // the first start that has not been tried
    std::int64_t d_after_echoes = 0; // of the preamble of the frame at hand
    bool d_in_frame = false;
};

} // namespace gr::ddwave
