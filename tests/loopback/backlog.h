// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <chrono>
#include <deque>
#include <thread>
#include <utility>
#include <vector>

/*!
 * A driver's queue. It takes samples at once, and sends them in buffers at the radio's
 * pace.
 *
 * A buffer leaves only when it is full or flushed. What has not left when the queue is
 * destroyed is lost. It works from the clock and has no thread, which a slow machine
 * could starve.
 */
class backlog
{
public:
    backlog(air& medium, double rate, std::size_t buffer, std::size_t capacity)
        : d_air(medium), d_rate(rate), d_buffer(buffer), d_capacity(capacity)
    {
    }

    ~backlog() { send_what_is_due(); }

    //! False if there was no room, after a wait.
    bool put(const sample* samples, std::size_t count, bool flush)
    {
        send_what_is_due();
        if (d_queued >= d_capacity) {
            std::this_thread::sleep_for(std::chrono::milliseconds(100));
            return false;
        }
        for (std::size_t i = 0; i < count; ++i) {
            d_filling.push_back(samples[i]);
            if (d_filling.size() == d_buffer || (flush && i + 1 == count)) {
                d_busy_until = std::max(d_busy_until, now()) + d_filling.size() / d_rate;
                d_queued += d_filling.size();
                d_full.emplace_back(d_busy_until, std::exchange(d_filling, {}));
            }
        }
        return true;
    }

private:
    static double now()
    {
        const auto time = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(time).count();
    }

    void send_what_is_due()
    {
        for (; !d_full.empty() && d_full.front().first <= now(); d_full.pop_front()) {
            const auto& samples = d_full.front().second;
            d_air.send(samples.data(), samples.size());
            d_queued -= samples.size();
        }
    }

    air& d_air;
    const double d_rate;
    const std::size_t d_buffer, d_capacity;
    std::vector<sample> d_filling;
    // Each buffer, after the time at which it has left.
    std::deque<std::pair<double, std::vector<sample>>> d_full;
    std::size_t d_queued = 0;
    double d_busy_until = 0;
};
