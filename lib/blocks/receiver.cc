// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/pace.h"
#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "equalizer/equalizer.h"
#include "link/metadata.h"
#include "receiver/stream_decoder.h"

#include <gnuradio/ddwave/receiver.h>

#include <atomic>
#include <utility>

namespace gr::ddwave {
namespace {

constexpr int batch = 65536; // samples, which take a millisecond on a few rays

pmt::pmt_t as_pmt(double value) { return pmt::from_double(value); }
pmt::pmt_t as_pmt(std::int64_t value) { return pmt::from_long(value); }
pmt::pmt_t as_pmt(std::string_view value) { return pmt::mp(std::string(value)); }
pmt::pmt_t as_pmt(const std::vector<path>& value) { return write_paths(value); }

class receiver_impl : public receiver
{
public:
    receiver_impl(const link& settings,
                  int iterations,
                  double samp_rate,
                  std::optional<bool> live)
        : block("receiver", complex_port(), io_signature::make(0, 0, 0)),
          d_n(settings.wave().n()),
          d_decoder(
              settings,
              iterations,
              [this](reception& r) { publish(r); },
              [this](std::int64_t burst) { return has_time(burst); }),
          d_iterations(iterations),
          d_live_setting(live),
          d_rate(samp_rate)
    {
        require(samp_rate >= 0 && std::isfinite(samp_rate),
                "samp_rate={} must be finite and not negative", samp_rate);
        for (const auto& port : { d_pdus, d_reports, d_symbols })
            message_port_register_out(port);
    }

    void set_iterations(int iterations) override
    {
        check_iterations(iterations);
        d_iterations = iterations;
    }

    int iterations() const override { return d_iterations; }
    std::uint64_t packets() const override { return count(reception::outcome::ok); }
    std::uint64_t overflows() const override { return d_overflows; }
    std::uint64_t abandoned() const override { return d_abandoned; }

    std::uint64_t header_failures() const override
    {
        return count(reception::outcome::header_failed);
    }

    std::uint64_t crc_failures() const override
    {
        return count(reception::outcome::crc_failed);
    }

    std::uint64_t detections() const override
    {
        return packets() + header_failures() + crc_failures();
    }

    bool start() override
    {
        d_live = d_live_setting ? *d_live_setting : fed_by_radio(*this);
        d_pace = {};
        return true;
    }

    // A sink with nothing to read is never called, so it cannot see its stream end. The
    // last sample is therefore decoded but left unconsumed until more come or none will.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_held && !input_ends_within(*this, 1) ? 2 : 1;
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        const auto x = static_cast<const cf*>(in[0]);
        const int count = available[0];
        d_decoder.set_iterations(d_iterations);
        int done = d_held;
        get_tags_in_window(d_tags, 0, done, count);
        for (const tag_t& tag : d_tags)
            if (pmt::eq(tag.key, d_time_key) || pmt::eq(tag.key, d_rate_key)) {
                const int at = std::max<int>(tag.offset - nitems_read(0), done);
                push(x + done, at - done);
                done = at;
                read_tag(tag);
            }
        push(x + done, count - done);

        d_held = !input_ends_within(*this, count);
        if (!d_held)
            d_decoder.flush();
        deliver();
        consume_each(count - d_held);
        return 0;
    }

private:
    std::uint64_t count(reception::outcome status) const { return d_counts[int(status)]; }

    void push(const cf* x, int count)
    {
        for (int done = 0; done < count; done += batch) {
            const int part = std::min(batch, count - done);
            d_pace.begin();
            d_decoder.push(x + done, part);
            deliver();
            d_pace.end(d_rate > 0 ? part / d_rate : INFINITY);
        }
        d_position += count;
    }

    bool has_time(std::int64_t burst)
    {
        if (d_live && d_rate == 0 && !std::exchange(d_warned_of_pace, true))
            d_logger->warn(
                "a live source needs an rx_rate tag or samp_rate; without, the "
                "receiver cannot tell when it falls behind");
        return !d_live || d_rate == 0 || d_pace.allows(burst / d_rate);
    }

    // Waking a listener's thread can cost a tenth of a packet's decoding. So packets that
    // were waiting in the input together go out together.
    void deliver()
    {
        for (const auto& [port, message] : d_outbox)
            message_port_pub(port, message);
        d_outbox.clear();
    }

    radio_time time_at(std::int64_t position) const
    {
        return *d_time + (position - d_timed) / d_rate;
    }

    void read_tag(const tag_t& tag)
    {
        try {
            if (pmt::eq(tag.key, d_rate_key)) {
                const double rate = read_real(tag.value, "rx_rate");
                require(rate >= 1 && rate < 1e15, "rx_rate={} must be a rate in hertz",
                        rate);
                d_rate = rate;
                return;
            }
            const radio_time time = read_time(tag.value, "rx_time");
            if (d_time && d_rate == 0) {
                // A break looks like a repeated time, so only the CRC can tell.
                if (!std::exchange(d_warned, true))
                    d_logger->warn(
                        "rx_time tags need an rx_rate tag or samp_rate; without, packets "
                        "get no time and overflows are not counted");
            } else if (d_time && std::abs(time - time_at(d_position)) * d_rate > 2) {
                d_decoder.flush();
                ++d_overflows;
            }
            d_time = time;
            d_timed = d_position;
        } catch (const std::exception& error) {
            d_logger->error("ignored a tag: {}", error.what());
        }
    }

    bool heard(const pmt::pmt_t& port)
    {
        return !pmt::is_null(message_subscribers(port));
    }

    void publish(const reception& r)
    {
        pmt::pmt_t meta = pmt::make_dict();
        std::size_t entry = 0;
        list_metadata(r, d_n, [&](const char* key, const auto& value) {
            if (entry == d_keys.size())
                d_keys.push_back(pmt::mp(key));
            meta = pmt::acons(d_keys[entry++], as_pmt(value), meta);
        });
        if (d_time && d_rate > 0)
            meta = pmt::acons(d_time_key, write_time(time_at(r.position)), meta);

        ++d_counts[int(r.status)];
        d_abandoned += r.hurried && r.status != reception::outcome::ok;
        d_outbox.emplace_back(d_reports, meta);
        if (!r.symbols.empty() && heard(d_symbols))
            d_outbox.emplace_back(
                d_symbols,
                pmt::cons(meta, pmt::init_c32vector(r.symbols.size(), r.symbols)));
        if (r.status == reception::outcome::ok)
            d_outbox.emplace_back(
                d_pdus, pmt::cons(meta, pmt::init_u8vector(r.payload.size(), r.payload)));
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus"), d_reports = pmt::mp("reports"),
                     d_symbols = pmt::mp("symbols"), d_time_key = pmt::mp("rx_time"),
                     d_rate_key = pmt::mp("rx_rate");
    const int d_n;
    stream_decoder d_decoder;
    std::atomic<int> d_iterations;
    std::atomic<std::uint64_t> d_counts[3] = {}, d_overflows = 0, d_abandoned = 0;
    std::vector<pmt::pmt_t> d_keys; // in the order of list_metadata()
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_outbox; // (port, message)
    std::vector<tag_t> d_tags;
    bool d_held = false, d_warned = false, d_warned_of_pace = false;
    const std::optional<bool> d_live_setting;
    bool d_live = false;
    pace d_pace;
    double d_rate;
    std::optional<radio_time> d_time; // of sample d_timed
    std::int64_t d_timed = 0, d_position = 0;
};

} // namespace

receiver::sptr receiver::make(const link& settings,
                              int iterations,
                              double samp_rate,
                              std::optional<bool> live)
{
    return gnuradio::make_block_sptr<receiver_impl>(settings, iterations, samp_rate,
                                                    live);
}

} // namespace gr::ddwave
