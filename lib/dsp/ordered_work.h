// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/worker_pool.h"

#include <algorithm>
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
        : d_wake(std::move(wake)),
          d_pool(threads),
          d_helpers(std::max<std::size_t>(threads - 1, 1))
    {
    }

    ~ordered_work() { cancel(); }

    std::size_t size() const { return d_entries.size(); }

    //! The items that came with a job.
    std::size_t jobs() const { return d_jobs; }

    //! \param shared the caller does such jobs too, so one thread fewer takes them
    void add(Item item, job work = {}, bool shared = false)
    {
        const auto added = d_entries.emplace_back(std::make_shared<entry>());
        added->item = std::move(item);
        if (!work)
            return;
        ++d_jobs;
        added->task =
            std::packaged_task<void()>([at = added.get(), work = std::move(work)] {
                work(at->item, [at] { return !at->cancelled; });
            });
        added->done = added->task.get_future();
        (shared ? d_helpers : d_pool).run([this, added] {
            if (added->claim() && d_wake)
                d_wake();
        });
    }

    //! Item number \p i from the oldest. Until it is_done(), its job may be changing it.
    Item& operator[](std::size_t i) { return d_entries[i]->item; }

    //! It may wait that long for it.
    bool is_done(std::size_t i, std::chrono::milliseconds within = {}) const
    {
        const std::future<void>& done = d_entries[i]->done;
        return !done.valid() || done.wait_for(within) == std::future_status::ready;
    }

    bool is_cancelled(std::size_t i) const { return d_entries[i]->cancelled; }

    //! Cancels one job. If no thread has begun it, the caller runs it out at once.
    void cancel(std::size_t i)
    {
        d_entries[i]->cancelled = true;
        if (d_entries[i]->done.valid())
            d_entries[i]->claim();
    }

    //! True if take() would not wait.
    bool ready() const { return size() > 0 && is_done(0); }

    //! The oldest item. While it waits for that it asks \p may_wait, if given, and
    //! cancels all the jobs once that says no.
    Item take(const permit& may_wait = {})
    {
        constexpr std::chrono::milliseconds glance(2);
        while (may_wait && !is_done(0, glance))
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
        std::packaged_task<void()> task;
        std::atomic<bool> cancelled = false, claimed = false;

        //! Runs the task, and returns true, unless another thread has.
        bool claim()
        {
            if (claimed.exchange(true))
                return false;
            task();
            return true;
        }
    };

    const std::function<void()> d_wake;
    std::deque<std::shared_ptr<entry>> d_entries;
    std::size_t d_jobs = 0;
    worker_pool d_pool, d_helpers; // last, to stop before what their jobs use is gone
};

} // namespace gr::ddwave
