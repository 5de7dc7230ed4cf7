// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/worker_pool.h"

#include <atomic>
#include <future>
#include <memory>

namespace gr::ddwave {

//! Asked before each costly step. False means that there is no time for it.
using permit = std::function<bool()>;

/*!
 * \brief A queue of items, some of which other threads are still working on.
 *
 * Items leave in the order in which they came. One thread calls all the members.
 */
template <class Item>
class ordered_work
{
public:
    //! A job should end soon once its permit says no.
    using job = std::function<void(Item&, const permit&)>;

    //! \param wake if given, is called on another thread when ready() may have changed
    ordered_work(std::size_t threads, std::function<void()> wake)
        : d_wake(std::move(wake)), d_pool(threads)
    {
    }

    ~ordered_work() { cancel(); }

    std::size_t size() const { return d_entries.size(); }

    //! The items that came with a job.
    std::size_t jobs() const { return d_jobs; }

    void add(Item item, job work = {})
    {
        const auto added = d_entries.emplace_back(new entry{ std::move(item), {} });
        if (!work)
            return;
        ++d_jobs;
        const auto task = std::make_shared<std::packaged_task<void()>>(
            [at = added.get(), work = std::move(work)] {
                work(at->item, [at] { return !at->cancelled; });
            });
        added->done = task->get_future();
        d_pool.run([this, task] {
            (*task)();
            if (d_wake)
                d_wake();
        });
    }

    //! True if take() would not wait.
    bool ready() const { return size() > 0 && is_done(std::chrono::seconds(0)); }

    //! The oldest item. While it waits for that it asks \p may_wait, if given, and
    //! cancels all the jobs once that says no.
    Item take(const permit& may_wait = {})
    {
        constexpr std::chrono::milliseconds glance(2);
        while (may_wait && !is_done(glance))
            if (!may_wait())
                cancel();
        const std::shared_ptr<entry> oldest = std::move(d_entries.front());
        d_entries.pop_front();
        if (oldest->done.valid()) {
            --d_jobs;
            oldest->done.get();
        }
        return std::move(oldest->item);
    }

    //! From now on the permits of the jobs added so far say no.
    void cancel()
    {
        for (const auto& each : d_entries)
            each->cancelled = true;
    }

private:
    struct entry {
        Item item;
        std::future<void> done; // if it has a job
        std::atomic<bool> cancelled = false;
    };

    bool is_done(std::chrono::milliseconds within) const
    {
        const std::future<void>& done = d_entries.front()->done;
        return !done.valid() || done.wait_for(within) == std::future_status::ready;
    }

    const std::function<void()> d_wake;
    std::deque<std::shared_ptr<entry>> d_entries;
    std::size_t d_jobs = 0;
    worker_pool d_pool; // last, so that it stops before what its jobs use is gone
};

} // namespace gr::ddwave
