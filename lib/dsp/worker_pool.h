// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::ddwave {

//! Runs jobs on up to \p most threads, which are started as they are needed.
class worker_pool
{
public:
    explicit worker_pool(std::size_t most) : d_most(most) {}

    //! Waits for the jobs that are running, and drops the others.
    ~worker_pool()
    {
        {
            const std::lock_guard lock(d_mutex);
            d_closed = true;
        }
        d_changed.notify_all();
        for (std::thread& worker : d_workers)
            worker.join();
    }

    //! \p job must not throw.
    void run(std::function<void()> job)
    {
        std::unique_lock lock(d_mutex);
        d_jobs.push_back(std::move(job));
        if (d_jobs.size() > d_idle && d_workers.size() < d_most)
            d_workers.emplace_back([this] { work(); });
        lock.unlock();
        d_changed.notify_one();
    }

private:
    void work()
    {
        std::unique_lock lock(d_mutex);
        while (true) {
            ++d_idle;
            d_changed.wait(lock, [this] { return d_closed || !d_jobs.empty(); });
            --d_idle;
            if (d_closed)
                return;
            const std::function<void()> job = std::move(d_jobs.front());
            d_jobs.pop_front();
            lock.unlock();
            job();
            lock.lock();
        }
    }

    const std::size_t d_most;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<std::function<void()>> d_jobs;
    std::size_t d_idle = 0;
    bool d_closed = false;
    std::vector<std::thread> d_workers;
};

} // namespace gr::ddwave
