// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/link.h>

#include <functional>
#include <memory>

namespace gr::ddwave {

struct burst_copy;
struct burst_order;

/*!
 * \brief Finds and reads the bursts in a stream.
 *
 * Each step waits for a fixed set of samples, so results do not depend on how the stream
 * is cut. A frame that fails is searched again, for a burst that began inside it.
 */
class DDWAVE_API stream_decoder
{
public:
    //! Called once for every burst detected; it may take the reception's contents. The
    //! samples are given for a burst with a header, while they are kept or measured.
    using listener = std::function<void(reception&, const std::shared_ptr<burst_copy>&)>;

    //! Asked with false before each costly step. Once it says no, the rest of that burst
    //! gets one tap and no second try. Asked with true while another thread is waited
    //! for, and no then ends some of the others' work.
    using timekeeper = std::function<bool(bool waiting)>;

    //! Uses only the link's n, cp_len and sps.
    //! \param report  is called on the caller's thread
    //! \param threads with more than one, a slow burst is reported by some later call
    //! \param wake    is called on another thread when such a burst is ready()
    stream_decoder(const link& settings,
                   int iterations,
                   listener report,
                   timekeeper has_time = {},
                   int threads = 1,
                   std::function<void()> wake = {},
                   int antennas = 1);
    ~stream_decoder();

    //! Takes \p count samples from each antenna.
    void push(const gr_complex* const* antennas, std::size_t count);
    void push(const gr_complex* x, std::size_t count) { push(&x, count); }

    bool ready() const;

    //! Reports the bursts that other threads have finished or, waiting for them, \p all.
    void collect(bool all = false);

    //! The stream ends or breaks here: finish what can be, and start afresh after it.
    //! \param wait for the other threads; else a later call reports their bursts
    void flush(bool wait = true);

    //! Takes effect at the next burst.
    void set_iterations(int iterations);
    int iterations() const { return d_iterations; }

    //! Likewise. A \p live decoder leaves measuring and slow bursts to other threads,
    //! even if it has one, and only as much as they can take.
    void set_measure(bool measure, bool live = false);
    void keep_samples(bool keep) { d_keep = keep; }

private:
    struct parts;

    void advance(bool ended);
    void guess();
    void catch_up();
    void forget_before(std::int64_t first);
    bool search(std::int64_t limit);
    void end_frame();
    std::int64_t copy_needs() const;
    burst_order order(bool whole);

    std::unique_ptr<parts> d_parts;
    int d_iterations = 0;
    std::int64_t d_search = 0;       // the first start that has not been tried
    std::int64_t d_after_echoes = 0; // of the preamble of the frame at hand
    std::size_t d_coming = 0;        // samples of this push that are still to be taken in
    bool d_went_back = false;        // after a wrong guess, and has not advanced since
    bool d_in_frame = false;
    bool d_frame_over = false; // and waiting for the last samples of its copy
    bool d_measure = false, d_keep = false;
};

} // namespace gr::ddwave
