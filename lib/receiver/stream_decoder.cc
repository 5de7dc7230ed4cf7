// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/stream_decoder.h"
#include "dsp/require.h"
#include "equalizer/equalizer.h"
#include "estimation/fading/tap_channel.h"
#include "estimation/front/image_canceller.h"
#include "receiver/frame_queue.h"

#include <deque>

namespace gr::ddwave {
namespace {

constexpr std::size_t slice = 8192; // samples taken in at a time, to stay in the cache
constexpr std::int64_t longest_guess = 1 << 22; // samples that are kept to go back to

} // namespace

struct stream_decoder::parts {
    parts(const link& settings,
          listener report,
          timekeeper has_time,
          int threads,
          std::function<void()> wake,
          int antennas)
        : layout(settings.wave().n(), settings.cp_len()),
          sps(settings.sps()),
          histories(antennas),
          detect(histories.data(), antennas, layout, sps),
          frames(
              settings,
              threads,
              [this, has_time] { return make_frame(has_time); },
              [has_time] { return !has_time || has_time(true); },
              std::move(report),
              std::move(wake))
    {
        for (sample_history& history : histories)
            images.emplace_back(history, layout, sps);
    }

    std::unique_ptr<frame_receiver> make_frame(const timekeeper& has_time)
    {
        return std::make_unique<frame_receiver>(
            histories, layout, sps, [has_time] { return !has_time || has_time(false); });
    }

    //! Samples that are kept before a preamble: a path may be that much earlier.
    int margin() const { return (layout.guard + 2 * pulse_reach) * sps; }

    std::int64_t end() const { return histories[0].end(); }
    frame_receiver& frame() { return frames.current(); }

    const frame_layout layout;
    const int sps;
    std::vector<sample_history> histories; // one for each antenna
    detector detect;
    std::deque<image_canceller> images;
    frame_queue frames;
};

stream_decoder::stream_decoder(const link& settings,
                               int iterations,
                               listener report,
                               timekeeper has_time,
                               int threads,
                               std::function<void()> wake,
                               int antennas)
{
    require(antennas >= 1 && antennas <= link::max_antennas,
            "antennas={} must be from 1 to {}", antennas, link::max_antennas);
    require(threads >= 1 && threads <= link::max_threads,
            "threads={} must be from 1 to {}", threads, link::max_threads);
    d_parts = std::make_unique<parts>(settings, std::move(report), std::move(has_time),
                                      threads, std::move(wake), antennas);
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

void stream_decoder::set_measure(bool measure, bool live)
{
    d_measure = measure;
    d_parts->frames.set_live(live);
}

void stream_decoder::push(const cf* const* antennas, std::size_t count)
{
    for (std::size_t done = 0; done < count; done += slice) {
        for (std::size_t a = 0; a < d_parts->histories.size(); ++a)
            d_parts->histories[a].append(antennas[a] + done,
                                         std::min(slice, count - done));
        d_coming = count - std::min(done + slice, count);
        advance(false);
        collect();
        frame_queue& frames = d_parts->frames;
        if (frames.first_guess().value_or(d_parts->end()) <
            d_parts->end() - longest_guess)
            frames.settle_guess(), catch_up();
        const std::int64_t oldest = d_in_frame ? d_parts->frame().begin() : d_search;
        forget_before(frames.first_guess().value_or(oldest) - d_parts->margin());
    }
}

void stream_decoder::forget_before(std::int64_t first)
{
    for (sample_history& history : d_parts->histories)
        history.forget_before(first);
}

bool stream_decoder::ready() const { return d_parts->frames.ready(); }

void stream_decoder::catch_up()
{
    if (d_went_back)
        advance(false);
}

void stream_decoder::collect(bool all)
{
    do {
        catch_up();
        d_parts->frames.collect(all);
    } while (d_went_back);
}

void stream_decoder::flush(bool wait)
{
    while (d_parts->frames.first_guess())
        d_parts->frames.settle_guess(), catch_up();
    advance(true);
    d_search = d_parts->end();
    forget_before(d_search);
    d_parts->detect.forget();
    collect(wait);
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
        if (const auto found =
                p.detect.scan(d_search, d_in_frame ? p.frame().loud() : loud_range{})) {
            if (d_in_frame)
                p.frames.add(p.frame().finish(), {});
            p.frame().start(*found, d_iterations, p.frames.usual_length());
            double& image_db = p.frame().result().image_db;
            for (image_canceller& image : p.images) {
                image.learn(*found);
                image_db = std::max(image_db, image.level_db());
            }
            d_in_frame = true;
            d_search = d_after_echoes = found->start.floor() + p.layout.guard * p.sps;
            return true;
        }
    return false;
}

//! The sample number up to which a copy of the frame at hand needs the stream.
std::int64_t stream_decoder::copy_needs() const
{
    parts& p = *d_parts;
    const reception& r = p.frame().result();
    if (!r.header || !(d_measure || d_keep))
        return 0;
    // Until it is over, a frame has no position and no clock offset.
    const std::int64_t first =
        std::max(p.frame().begin(), r.position + pulse_reach * p.sps);
    constexpr double usual_ppm = 100, usual_slip = 8; // symbols
    const double slip =
        std::max(1e-6 * std::min(r.clock_offset_ppm, 1e3) * r.samples,
                 std::min(1e-6 * usual_ppm * r.samples, usual_slip * p.sps));
    return first + r.samples + std::int64_t(slip) -
           (pulse_reach + quiet_symbols - heard_after - 2) * p.sps;
}

//! \param whole false for a frame that the stream's end has cut short
burst_order stream_decoder::order(bool whole)
{
    parts& p = *d_parts;
    const std::int64_t last = copy_needs();
    if (last == 0 || !whole)
        return {};
    const auto copy = std::make_shared<burst_copy>();
    copy->found = p.frame().found();
    for (sample_history& history : p.histories) {
        sample_history& kept = copy->antennas.emplace_back();
        kept.follow(history);
        kept.keep(p.frame().begin() - p.margin(), last);
    }
    return { copy, d_measure };
}

void stream_decoder::end_frame()
{
    parts& p = *d_parts;
    reception& result = p.frame().result();
    d_search = result.status == reception::outcome::ok
                   ? std::max(d_search, p.frame().vouched())
                   : d_after_echoes;
    p.frames.add(result, order(d_frame_over));
    d_in_frame = d_frame_over = false;
}

//! Goes on as if the frame at hand had been read, and will come back if it is not.
void stream_decoder::guess()
{
    parts& p = *d_parts;
    std::vector<image_canceller::memory> images;
    for (const image_canceller& image : p.images)
        images.push_back(image.learned());
    const std::int64_t next = std::max(d_search, p.frame().nearly_end());
    p.frames.guess([this, images, search = d_search, echoes = d_after_echoes](bool over) {
        for (std::size_t a = 0; a < images.size(); ++a)
            d_parts->images[a].go_back(images[a]);
        d_parts->detect.forget();
        d_search = search, d_after_echoes = echoes;
        d_in_frame = d_went_back = true;
        d_frame_over = over;
    });
    d_search = next;
    d_in_frame = false;
}

void stream_decoder::advance(bool ended)
{
    parts& p = *d_parts;
    const std::int64_t end = p.end();
    // Past the end of the stream lie zeros: a code can do without part of its last block.
    const std::int64_t readable =
        ended ? end + (p.layout.n + 2 * pulse_reach) * p.sps : end;
    for (;;) {
        p.frames.make_room();
        d_went_back = false;
        if (!d_in_frame && !search(ended ? end + p.detect.hop() : end))
            return;
        // A copy for measuring depends on the frame's result.
        if (!ended && !d_frame_over && !d_measure && !d_keep && p.frame().has_length() &&
            p.frame().healthy() && p.frames.may_guess()) {
            if (p.frame().end() <= end) {
                guess();
                continue;
            }
            if (p.frame().end() <= end + std::int64_t(d_coming))
                return;
        }
        const bool last_step = d_frame_over || p.frame().long_step_next();
        const std::int64_t needed = d_frame_over ? 0 : p.frame().needs();
        if (!ended && last_step && copy_needs() > end)
            return;
        if (d_frame_over) {
            end_frame();
        } else if (needed > readable) {
            if (!ended)
                return;
            p.frame().finish();
            end_frame();
        } else if (!p.frame().healthy() && search(needed)) {
            continue;
        } else if (last_step) {
            // The whole frame has been searched, so its result can change nothing here.
            d_in_frame = false;
            p.frames.hand_over(order(true));
        } else if (p.frame().step()) {
            p.frame().finish();
            d_frame_over = true;
        }
    }
}

} // namespace gr::ddwave
