// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages.h"
#include "blocks/tags.h"
#include "dsp/require.h"

#include <atomic>
#include <deque>
#include <utility>

namespace gr::ddwave {

//! A radio's time for each sample, from the tags "rx_time" and "rx_rate".
class stream_clock
{
public:
    stream_clock(gr::logger_ptr logger, double samp_rate)
        : d_logger(std::move(logger)), d_rate(samp_rate)
    {
        require(samp_rate >= 0 && std::isfinite(samp_rate),
                "samp_rate={} must be finite and not negative", samp_rate);
    }

    double rate() const { return d_rate; } //!< hertz, or 0 if it is not known
    std::uint64_t overflows() const { return d_overflows; }

    //! The time of a sample, counted from the first that was fed; null if not known.
    pmt::pmt_t stamp(std::int64_t position) const
    {
        // A burst may be reported after a break that followed it.
        constexpr int burst = 256; // samples: fewer than any has, and more than its pulse
        for (const stretch& past : d_past)
            if (position + burst < past.end)
                return write_time(past.time + (position - past.timed) / past.rate);
        return d_time && d_rate > 0 ? write_time(time_at(position)) : pmt::pmt_t();
    }

    //! Samples were lost uncounted, so there is no time until the next tag.
    void forget() { d_time.reset(), d_past.clear(); }

    //! Hands \p count samples on to push(x, count), and calls broke() where the time
    //! jumps. The tags' offsets are \p first at x[0].
    template <class Push, class Broke>
    void feed(const gr_complex* x,
              int count,
              std::uint64_t first,
              const std::vector<tag_t>& tags,
              Push push,
              Broke broke)
    {
        int done = 0;
        const auto push_to = [&](int end) {
            push(x + done, end - done);
            d_position += end - done;
            done = end;
        };
        for (const tag_t& tag : tags)
            if (pmt::eq(tag.key, keys().rx_time) || pmt::eq(tag.key, keys().rx_rate)) {
                push_to(std::max<int>(tag.offset - first, done));
                try {
                    read(tag, broke);
                } catch (const std::invalid_argument& error) {
                    d_logger->error("ignored a tag: {}", error.what());
                }
            }
        push_to(count);
    }

private:
    static constexpr double jitter = 2; // samples by which a time may be off
    static constexpr std::size_t most_past = 256;

    //! Samples before a break at \p end.
    struct stretch {
        radio_time time; // of sample `timed`
        std::int64_t timed, end;
        double rate;
    };

    radio_time time_at(std::int64_t position) const
    {
        return *d_time + (position - d_timed) / d_rate;
    }

    template <class Broke>
    void read(const tag_t& tag, Broke broke)
    {
        if (pmt::eq(tag.key, keys().rx_rate)) {
            const double rate = read_real(tag.value, "rx_rate");
            require(rate >= 1 && rate < 1e15, "rx_rate={} must be a rate in hertz", rate);
            d_rate = rate;
            return;
        }
        const radio_time time = read_time(tag.value, "rx_time");
        if (d_time && d_rate == 0) {
            // A break looks like a repeated time, so only the burst itself can tell.
            if (!std::exchange(d_warned, true))
                d_logger->warn(
                    "rx_time tags need an rx_rate tag or samp_rate; without, packets "
                    "get no time and overflows are not counted");
        } else if (d_time && std::abs(time - time_at(d_position)) * d_rate > jitter) {
            broke();
            ++d_overflows;
            d_past.push_back({ *d_time, d_timed, d_position, d_rate });
            if (d_past.size() > most_past)
                d_past.pop_front();
        }
        d_time = time;
        d_timed = d_position;
    }

    const gr::logger_ptr d_logger;
    double d_rate;
    std::optional<radio_time> d_time; // of sample d_timed
    std::deque<stretch> d_past;
    std::int64_t d_timed = 0, d_position = 0;
    std::atomic<std::uint64_t> d_overflows = 0;
    bool d_warned = false;
};

} // namespace gr::ddwave
