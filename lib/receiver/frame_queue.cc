// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_queue.h"
#include "receiver/measure/measurement.h"

namespace gr::ddwave {
namespace {

// For each thread. Frames differ in cost, so some must wait for the threads to stay busy.
constexpr std::size_t slow_frames = 4;
constexpr std::size_t most_waiting = 1024; // quick frames behind a slow one

} // namespace

frame_queue::frame_queue(const link& settings,
                         int threads,
                         factory make,
                         permit may_wait,
                         listener report,
                         std::function<void()> wake)
    : d_settings(settings),
      d_threads(threads),
      d_make(std::move(make)),
      d_may_wait(std::move(may_wait)),
      d_report(std::move(report)),
      d_current(d_make()),
      d_decoding(threads, wake),
      d_measuring(threads, wake)
{
}

void frame_queue::add(reception& result, burst_order order)
{
    if (d_decoding.size() == 0)
        return decoded(result, std::move(order));
    d_decoding.add({ std::move(result), std::move(order), nullptr });
    while (d_decoding.size() > most_waiting)
        take_decoded();
}

void frame_queue::hand_over(burst_order order)
{
    d_current->detach();
    if (d_threads == 1)
        return add(d_current->run_out({}), std::move(order));

    while (d_decoding.jobs() >= slow_frames * d_threads)
        take_decoded();
    if (d_spare.empty())
        d_spare.push_back(d_make());
    d_decoding.add({ {}, std::move(order), std::move(d_current) },
                   [](entry& slow, const permit& may_go_on) {
                       slow.result = std::move(slow.frame->run_out(may_go_on));
                   });
    d_current = std::move(d_spare.back());
    d_spare.pop_back();
}

void frame_queue::collect(bool all)
{
    while (all ? d_decoding.size() > 0 : d_decoding.ready())
        take_decoded();
    while (all ? d_measuring.size() > 0 : d_measuring.ready())
        take_measured();
}

void frame_queue::take_decoded()
{
    entry oldest = d_decoding.take(d_may_wait);
    if (oldest.frame)
        d_spare.push_back(std::move(oldest.frame));
    decoded(oldest.result, std::move(oldest.order));
}

void frame_queue::take_measured()
{
    entry oldest = d_measuring.take(d_may_wait);
    d_report(oldest.result, oldest.order.samples);
}

void frame_queue::decoded(reception& result, burst_order order)
{
    while (d_measuring.ready())
        take_measured();
    // A live receiver keeps one burst in hand. Were it to take only what an idle thread
    // can start at once, it could fall into step with waveforms that take turns.
    const bool wanted = order.measure && (!d_live || d_measuring.jobs() <= d_threads);
    const bool apart = wanted && (d_live || d_threads > 1);
    if (wanted && !apart)
        measure(result, *order.samples, d_settings, d_may_wait);
    if (!apart && d_measuring.size() == 0)
        return d_report(result, order.samples);

    ordered_work<entry>::job work;
    if (apart)
        work = [this](entry& burst, const permit& may_go_on) {
            measure(burst.result, *burst.order.samples, d_settings, may_go_on);
        };
    d_measuring.add({ std::move(result), std::move(order), nullptr }, work);
    while (d_measuring.jobs() > slow_frames * d_threads ||
           d_measuring.size() > most_waiting)
        take_measured();
}

} // namespace gr::ddwave
