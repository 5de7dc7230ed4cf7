// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/worker_pool.h"
#include "receiver/frame_receiver.h"

#include <future>

namespace gr::ddwave {

/*!
 * \brief Finishes frames, the slow ones side by side, and reports them in order.
 *
 * A slow frame takes its frame_receiver along, and the stream goes on with another. The
 * steps are the same with one thread as with many, and so are the results.
 */
class frame_queue
{
public:
    using factory = std::function<std::unique_ptr<frame_receiver>()>;

    //! \param wake if given, is called on another thread whenever ready() may have
    //! changed
    frame_queue(int threads,
                factory make,
                std::function<void(reception&)> report,
                std::function<void()> wake);

    //! The one to read the stream with.
    frame_receiver& current() { return *d_current; }

    //! Reports a \p result of current(), after all that came before it.
    void add(reception& result);

    //! Leaves the long step of current(), and all after it, to another thread.
    void hand_over();

    //! True if collect() would report something without waiting.
    bool ready() const;

    //! Reports what has been finished or, waiting for it, \p all.
    void collect(bool all);

private:
    struct entry {
        std::unique_ptr<frame_receiver> frame; // if slow, with `done`
        std::future<reception*> done;
        reception result; // if not
    };

    void report_oldest();

    const std::size_t d_threads;
    const factory d_make;
    const std::function<void(reception&)> d_report;
    const std::function<void()> d_wake;
    std::unique_ptr<frame_receiver> d_current;
    std::vector<std::unique_ptr<frame_receiver>> d_spare;
    std::deque<entry> d_waiting;
    std::size_t d_away = 0; // of those, the slow ones
    worker_pool d_pool;     // last, so that it stops before what its jobs use is gone
};

} // namespace gr::ddwave
