// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_queue.h"
#include "receiver/measure/measurement.h"

#include <utility>

namespace gr::ddwave {
namespace {

// For each thread. Frames differ in cost, so some must wait for the threads to stay busy.
constexpr std::size_t slow_frames = 4;
constexpr std::size_t most_waiting = 1024; // quick frames behind a slow one

constexpr std::size_t guesses = 3; // for each thread but the stream's
// Frames without a guess, after a wrong one and after a frame that was not quick and
// clean.
constexpr int long_pause = 16, short_pause = 2;
constexpr int long_run = 8; // frames of one length, after which the next may have it

constexpr double clearly_more = 0.03; // promise, for which a frame displaces an older one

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
    d_pause =
        std::max(d_pause - 1, result.status == reception::outcome::ok ? 0 : short_pause);
    if (d_decoding.size() == 0)
        return decoded(result, std::move(order));
    d_decoding.add({ std::move(result), std::move(order), nullptr });
}

std::unique_ptr<frame_receiver> frame_queue::replace_current()
{
    if (d_spare.empty())
        d_spare.push_back(d_make());
    d_current.swap(d_spare.back());
    std::unique_ptr<frame_receiver> taken = std::move(d_spare.back());
    d_spare.pop_back();
    return taken;
}

void frame_queue::hand_over(burst_order order)
{
    d_current->detach(d_current->needs());
    if (d_threads == 1 && !d_live)
        return add(d_current->run_out({}), std::move(order));

    d_pause = std::max(d_pause, short_pause);
    const double promise = d_current->promise();
    d_decoding.add({ {}, std::move(order), replace_current(), promise },
                   [](entry& slow, const permit& may_go_on) {
                       slow.result = std::move(slow.frame->run_out(may_go_on));
                   });
}

bool frame_queue::may_guess() const
{
    // Behind a slow frame, a guess would keep the stream's samples for long.
    return d_pause == 0 && d_decoding.jobs() == d_guesses.size() &&
           d_guesses.size() < guesses * (d_threads - 1);
}

std::int64_t frame_queue::usual_length() const
{
    return d_alike == long_run ? d_length : 0;
}

void frame_queue::guess(std::function<void(bool)> go_back)
{
    d_current->detach(d_current->end());
    d_guesses.push_back(d_current->begin());
    const std::int64_t next = d_current->nearly_end();
    d_decoding.add(
        { {}, {}, replace_current(), INFINITY, std::move(go_back), next },
        [](entry& quick, const permit& may_go_on) {
            quick.over = quick.frame->run_ahead(may_go_on);
        },
        true);
}

std::optional<std::int64_t> frame_queue::first_guess() const
{
    return d_guesses.empty() ? std::nullopt : std::optional(d_guesses.front());
}

void frame_queue::settle_guess()
{
    for (const auto first = first_guess(); first && first_guess() == first;)
        take_decoded();
}

//! If too many frames want a thread: waits a moment if it may, or else gives up the least
//! promising. Returns true if they were too many.
bool frame_queue::give_up_one()
{
    std::size_t wanting = 0, first = 0, least = 0;
    for (std::size_t i = 0; i < d_decoding.size(); ++i) {
        entry& each = d_decoding[i];
        if (each.go_back)
            continue;
        if (d_decoding.is_done(i)) {
            if (each.frame) // it may lie behind a slow one for long
                d_spare.push_back(std::move(each.frame));
        } else if (!d_decoding.is_cancelled(i)) {
            if (wanting++ == 0)
                first = least = i;
            if (each.promise < d_decoding[least].promise + clearly_more)
                least = i;
        }
    }
    if (wanting <= slow_frames * d_threads)
        return false;
    if (d_may_wait())
        d_decoding.is_done(first, std::chrono::milliseconds(1));
    else
        d_decoding.cancel(least);
    return true;
}

void frame_queue::make_room()
{
    const auto is_full = [&] {
        return d_decoding.jobs() > slow_frames * d_threads ||
               d_decoding.size() > most_waiting;
    };
    while (is_full() && (!d_live || d_decoding.ready()))
        take_decoded();
    if (!is_full())
        return;
    while (give_up_one()) {
    }
    if (d_decoding.size() > most_waiting)
        d_decoding.cancel(0);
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
    if (oldest.go_back) {
        d_guesses.pop_front();
        frame_receiver& frame = *oldest.frame;
        if (!oldest.over || frame.vouched() != oldest.next) {
            d_decoding.cancel();
            while (d_decoding.size() > 0)
                if (entry dropped = d_decoding.take(); dropped.frame)
                    d_spare.push_back(std::move(dropped.frame));
            d_guesses.clear();
            d_pause = long_pause;
            d_spare.push_back(std::exchange(d_current, std::move(oldest.frame)));
            frame.attach();
            return oldest.go_back(oldest.over);
        }
        oldest.result = std::move(frame.result());
    }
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
    d_alike = result.samples == d_length ? std::min(d_alike + 1, long_run) : 1;
    d_length = result.samples;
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
    if (d_live && d_measuring.size() > most_waiting)
        return d_measuring.cancel();
    while (d_measuring.jobs() > slow_frames * d_threads ||
           d_measuring.size() > most_waiting)
        take_measured();
}

} // namespace gr::ddwave
