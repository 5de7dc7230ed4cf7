// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_queue.h"

namespace gr::ddwave {
namespace {

// For each thread. Frames differ in cost, so some must wait for the threads to stay busy.
constexpr std::size_t slow_frames = 4;
constexpr std::size_t most_waiting = 1024; // quick frames behind a slow one

reception* run_out(frame_receiver& frame)
{
    while (!frame.step()) {
    }
    return &frame.finish();
}

} // namespace

frame_queue::frame_queue(int threads,
                         factory make,
                         std::function<void(reception&)> report,
                         std::function<void()> wake)
    : d_threads(threads),
      d_make(std::move(make)),
      d_report(std::move(report)),
      d_wake(std::move(wake)),
      d_current(d_make()),
      d_pool(threads)
{
}

void frame_queue::add(reception& result)
{
    if (d_waiting.empty())
        return d_report(result);
    d_waiting.push_back({ nullptr, {}, std::move(result) });
    while (d_waiting.size() > most_waiting)
        report_oldest();
}

void frame_queue::hand_over()
{
    d_current->detach(d_threads == 1);
    if (d_threads == 1)
        return add(*run_out(*d_current));

    while (d_away >= slow_frames * d_threads)
        report_oldest();
    if (d_spare.empty())
        d_spare.push_back(d_make());
    const auto job = std::make_shared<std::packaged_task<reception*()>>(
        [frame = d_current.get()] { return run_out(*frame); });
    d_waiting.push_back({ std::move(d_current), job->get_future(), {} });
    ++d_away;
    d_current = std::move(d_spare.back());
    d_spare.pop_back();
    d_pool.run([this, job] {
        (*job)();
        if (d_wake)
            d_wake();
    });
}

bool frame_queue::ready() const
{
    return !d_waiting.empty() &&
           (!d_waiting.front().frame ||
            d_waiting.front().done.wait_for(std::chrono::seconds(0)) ==
                std::future_status::ready);
}

void frame_queue::collect(bool all)
{
    while (all ? !d_waiting.empty() : ready())
        report_oldest();
}

void frame_queue::report_oldest()
{
    entry oldest = std::move(d_waiting.front());
    d_waiting.pop_front();
    if (!oldest.frame)
        return d_report(oldest.result);
    --d_away;
    d_spare.push_back(std::move(oldest.frame));
    d_report(*oldest.done.get());
}

} // namespace gr::ddwave
