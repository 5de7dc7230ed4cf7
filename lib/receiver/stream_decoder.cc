// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/stream_decoder.h"
#include "dsp/require.h"
#include "equalizer/equalizer.h"
#include "receiver/frame_queue.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t slice = 8192; // samples taken in at a time, to stay in the cache

} // namespace

struct stream_decoder::parts {
    parts(const link& settings,
          listener report,
          timekeeper has_time,
          int threads,
          std::function<void()> wake)
        : layout(settings.wave().n(), settings.cp_len()),
          sps(settings.sps()),
          detect(history, layout, sps),
          frames(
              threads,
              [this, has_time] { return make_frame(has_time); },
              std::move(report),
              std::move(wake))
    {
    }

    std::unique_ptr<frame_receiver> make_frame(const timekeeper& has_time)
    {
        return std::make_unique<frame_receiver>(history, layout, sps, [this, has_time] {
            return !has_time || has_time(history.end() - frame().begin());
        });
    }

    frame_receiver& frame() { return frames.current(); }

    const frame_layout layout;
    const int sps;
    sample_history history;
    detector detect;
    frame_queue frames;
};

stream_decoder::stream_decoder(const link& settings,
                               int iterations,
                               listener report,
                               timekeeper has_time,
                               int threads,
                               std::function<void()> wake)
{
    require(threads >= 1 && threads <= link::max_threads,
            "threads={} must be from 1 to {}", threads, link::max_threads);
    d_parts = std::make_unique<parts>(settings, std::move(report), std::move(has_time),
                                      threads, std::move(wake));
    set_iterations(iterations);
    d_search = -d_parts->layout.guard * d_parts->sps; // a recording may begin late
    d_search = std::max(d_search, -d_parts->detect.hop() / 2);
}

stream_decoder::~stream_decoder() = default;

void stream_decoder::set_iterations(int iterations)
{
    check_iterations(iterations);
    d_iterations = iterations;
}

void stream_decoder::push(const cf* x, std::size_t count)
{
    for (std::size_t done = 0; done < count; done += slice) {
        d_parts->history.append(x + done, std::min(slice, count - done));
        advance(false);
        const std::int64_t oldest = d_in_frame ? d_parts->frame().begin() : d_search;
        d_parts->history.forget_before(oldest - 2 * pulse_reach * d_parts->sps);
        collect();
    }
}

bool stream_decoder::ready() const { return d_parts->frames.ready(); }

void stream_decoder::collect(bool all) { d_parts->frames.collect(all); }

void stream_decoder::flush()
{
    advance(true);
    d_search = d_parts->history.end();
    d_parts->history.forget_before(d_search);
    collect(true);
}

//! Tries the starts whose samples lie before \p limit. True if a new frame has begun.
bool stream_decoder::search(std::int64_t limit)
{
    parts& p = *d_parts;
    // An echo too late for the prefix must not end a frame whose header was read.
    if (d_in_frame && p.frame().has_header())
        d_search = std::max<std::int64_t>(d_search, p.frame().begin() +
                                                        p.layout.preamble.size() * p.sps);
    for (; d_search + p.detect.span() <= limit; d_search += p.detect.hop())
        if (const auto found = p.detect.scan(d_search)) {
            if (d_in_frame)
                p.frames.add(p.frame().finish());
            p.frame().start(*found, d_iterations);
            d_in_frame = true;
            d_search = d_after_echoes = found->start.floor() + p.layout.guard * p.sps;
            return true;
        }
    return false;
}

void stream_decoder::end_frame()
{
    parts& p = *d_parts;
    reception& result = p.frame().finish();
    d_search = result.status == reception::outcome::ok
                   ? std::max(d_search, p.frame().vouched())
                   : d_after_echoes;
    d_in_frame = false;
    p.frames.add(result);
}

void stream_decoder::advance(bool ended)
{
    parts& p = *d_parts;
    const std::int64_t end = p.history.end();
    // Past the end of the stream lie zeros: a code can do without part of its last block.
    const std::int64_t readable =
        ended ? end + (p.layout.n + 2 * pulse_reach) * p.sps : end;
    while (d_in_frame || search(ended ? end + p.detect.hop() : end)) {
        const std::int64_t needed = p.frame().needs();
        if (needed > readable) {
            if (!ended)
                return;
            end_frame();
        } else if (!p.frame().healthy() && search(needed)) {
            continue;
        } else if (p.frame().long_step_next()) {
            // The whole frame has been searched, so its result can change nothing here.
            d_in_frame = false;
            p.frames.hand_over();
        } else if (p.frame().step()) {
            end_frame();
        }
    }
}

} // namespace gr::ddwave
