// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pace.h"

#include <algorithm>
#include <atomic>
#include <chrono>

namespace gr::ddwave {
namespace {

// Seconds behind that are borne. With the step that is then under way, a source is held
// for 50 ms at most. A slow one has room for a few samples, however long they take.
constexpr double patience = 0.03, few_samples = 4096;
constexpr double for_waiting = 0.5; // of that, so that waiting does not lead to hurry

// Of the air time. The rest is left to the scheduler, whose work is not seen here.
constexpr double usable = 0.8;

std::atomic<double (*)()> other_clock;

double seconds_now()
{
    if (const auto now = other_clock.load())
        return now();
    const auto since = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since).count();
}

} // namespace

void pace::set_clock(double (*now)()) { other_clock = now; }

void pace::begin() { d_began = seconds_now(); }

void pace::end(double air_time)
{
    d_debt = std::max(behind() - usable * air_time, 0.0);
    d_began.reset();
}

bool pace::allows(double rate, bool waiting) const
{
    return behind() <
           std::max(patience, few_samples / rate) * (waiting ? for_waiting : 1);
}

double pace::behind() const { return d_debt + (d_began ? seconds_now() - *d_began : 0); }

} // namespace gr::ddwave
