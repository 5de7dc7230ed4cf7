// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/burst_copy.h"
#include "receiver/frame_receiver.h"

namespace gr::ddwave {

//! What is wanted of a burst besides its packet.
struct burst_order {
    std::shared_ptr<burst_copy> samples; //!< to be given to the listener
    bool measure = false;
};

/*!
 * \brief Finishes and measures frames, the slow ones side by side, and reports them in
 * order.
 *
 * A slow frame takes its frame_receiver along, and the stream goes on with another. The
 * steps are the same with one thread as with many, and so are the results.
 *
 * A quick frame can go to another thread too, on the guess that it will be read and leave
 * nothing to search. If that is wrong, all after it is dropped and the stream goes back.
 * After a run of frames of one length it goes before its header is read, as one more.
 */
class frame_queue
{
public:
    using factory = std::function<std::unique_ptr<frame_receiver>()>;
    using listener = std::function<void(reception&, const std::shared_ptr<burst_copy>&)>;

    //! \param may_wait is asked while another thread is waited for; no cuts its work
    //! short \param wake     if given, is called on another thread when ready() may have
    //! changed
    frame_queue(const link& settings,
                int threads,
                factory make,
                permit may_wait,
                listener report,
                std::function<void()> wake);

    //! The one to read the stream with.
    frame_receiver& current() { return *d_current; }

    //! If \p live, other threads are waited for only while `may_wait` says so. Then the
    //! least promising frame is given up, and a measurement is left out.
    void set_live(bool live) { d_live = live; }

    //! Reports a \p result of current(), after all that came before it.
    void add(reception& result, burst_order order);

    //! Leaves the long step of current(), and all after it, to another thread.
    void hand_over(burst_order order);

    //! True if guess() would find a thread, and has not been wrong lately.
    bool may_guess() const;

    //! The samples in each of the last few frames, or 0 if they differ.
    std::int64_t usual_length() const;

    //! Leaves the rest of current() to another thread. If the guess was wrong, that frame
    //! becomes current() again, and \p go_back is told whether it is over.
    void guess(std::function<void(bool)> go_back);

    //! The beginning of the earliest frame that is still a guess.
    std::optional<std::int64_t> first_guess() const;

    //! Waits until that is so no more. Like the next two, it may go back.
    void settle_guess();

    //! Waits or gives up until the frames at hand are few enough.
    void make_room();

    //! True if collect() would report something without waiting.
    bool ready() const { return d_decoding.ready() || d_measuring.ready(); }

    //! Reports what has been finished or, waiting for it, \p all.
    void collect(bool all);

private:
    struct entry {
        reception result;
        burst_order order;
        std::unique_ptr<frame_receiver> frame;  // if it was handed over
        double promise = 0;                     // of that
        std::function<void(bool)> go_back = {}; // if it is a guess
        std::int64_t next = 0;                  // where the search then went on
        bool over = false;
    };

    std::unique_ptr<frame_receiver> replace_current();
    bool give_up_one();
    void take_decoded();
    void take_measured();
    void decoded(reception& result, burst_order order);

    const link d_settings;
    const std::size_t d_threads;
    const factory d_make;
    const permit d_may_wait;
    const listener d_report;
    bool d_live = false;
    std::deque<std::int64_t> d_guesses; // where they begin
    int d_pause = 0;                    // frames until the next guess
    std::int64_t d_length = 0;          // of the latest frames
    int d_alike = 0;                    // how many of those there were
    std::unique_ptr<frame_receiver> d_current;
    std::vector<std::unique_ptr<frame_receiver>> d_spare;
    ordered_work<entry> d_decoding, d_measuring; // last, so that their jobs end first
};

} // namespace gr::ddwave
