// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_mapper.h"
#include "blocks/metadata_writer.h"
#include "blocks/neighbours.h"
#include "blocks/pace.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/stream_clock.h"
#include "blocks/stream_end.h"
#include "blocks/tagged_outbox.h"
#include "equalizer/equalizer.h"
#include "link/link_plans.h"
#include "receiver/stream_decoder.h"

#include <gnuradio/ddwave/receiver.h>

#include <array>
#include <atomic>
#include <chrono>
#include <utility>

namespace gr::ddwave {
namespace {

constexpr int batch = 65536; // samples, which take a millisecond on a few rays

// Once the flowgraph is told to stop, the bursts at hand get this long, and then one try.
constexpr std::chrono::milliseconds stopping_time(400);

using antenna_rows = std::array<const cf*, link::max_antennas>;

io_signature::sptr antenna_ports(int antennas)
{
    require(antennas >= 1 && antennas <= link::max_antennas,
            "antennas={} must be from 1 to {}", antennas, link::max_antennas);
    return io_signature::make(antennas, antennas, sizeof(cf));
}

class receiver_impl : public restartable<receiver>
{
public:
    receiver_impl(const link& settings,
                  int iterations,
                  double samp_rate,
                  std::optional<bool> live,
                  const std::string& length_tag,
                  int threads,
                  bool measure,
                  int antennas)
        : block("receiver", antenna_ports(antennas), byte_port(!length_tag.empty())),
          d_length_key(length_tag.empty() ? nullptr : pmt::mp(length_tag)),
          d_n(settings.wave().n()),
          d_plans(link_plans(d_n)),
          d_decoder(
              settings,
              iterations,
              [this](reception& r, const auto& burst) { publish(r, burst); },
              [this](bool waiting) { return has_time(waiting); },
              threads,
              [this] { wake(); },
              antennas),
          d_mapper(settings, [this] { wake(); }),
          d_measure(measure),
          d_iterations(iterations),
          d_live_setting(live),
          d_clock(d_logger, samp_rate),
          d_bytes(*this),
          d_left(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const auto& port : { d_pdus, d_reports, d_symbols, d_maps })
            message_port_register_out(port);
        // Another thread may finish a burst when no more samples come to call the block.
        listen(*this, d_logger, "wake", [this](const pmt::pmt_t&) {
            d_pace.begin();
            d_decoder.collect();
            deliver();
            d_pace.end(0);
        });
    }

    void set_measure(bool measure) override { d_measure = measure; }
    bool measure() const override { return d_measure; }

    void set_iterations(int iterations) override
    {
        check_iterations(iterations);
        d_iterations = iterations;
    }

    int iterations() const override { return d_iterations; }
    std::uint64_t packets() const override { return count(reception::outcome::ok); }
    std::uint64_t overflows() const override { return d_clock.overflows(); }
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

    // What waits in the input would be thrown away at a restart.
    bool stop() override
    {
        int count = INT_MAX;
        for (std::size_t a = 0; a < d_left.size(); ++a)
            count = std::min(count, unread(*this, a).count);
        if (count > 0) {
            for (std::size_t a = 0; a < d_left.size(); ++a) {
                const auto x = static_cast<const cf*>(unread(*this, a).items);
                d_left[a].assign(x + d_held, x + count);
            }
            get_tags_in_window(d_tags, 0, d_held, count);
            d_left_offset = nitems_read(0) + d_held;
            consume_each(count);
        }
        d_held = false;
        begin_stopping();
        d_decoder.collect(true);
        deliver(true);
        return true;
    }

    // A sink with nothing to read is never called, so it cannot see its stream end. The
    // last sample is therefore decoded but left unconsumed until more come or none will.
    void forecast(int, gr_vector_int& required) override
    {
        const int items = !d_bytes.empty()                         ? 0
                          : d_held && !input_ends_within(*this, 1) ? 2
                                                                   : 1;
        std::fill(required.begin(), required.end(), items);
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_bytes.empty()) {
            const int count = *std::min_element(available.begin(), available.end());
            antenna_rows rows{};
            for (std::size_t a = 0; a < in.size(); ++a)
                rows[a] = static_cast<const cf*>(in[a]) + d_held;
            get_tags_in_window(d_tags, 0, d_held, count);
            feed(rows, count - d_held, nitems_read(0) + d_held);
            d_held = !input_ends_within(*this, count);
            if (!d_held)
                d_decoder.flush();
            deliver(!d_held);
            consume_each(count - d_held);
        }
        return d_length_key ? d_bytes.write(out[0], space) : 0;
    }

private:
    std::uint64_t count(reception::outcome status) const { return d_counts[int(status)]; }

    void resume() override
    {
        d_stop_by.reset();
        d_bytes.abandon();
        antenna_rows rows{};
        for (std::size_t a = 0; a < d_left.size(); ++a)
            rows[a] = d_left[a].data();
        if (!d_left[0].empty())
            feed(rows, d_left[0].size(), d_left_offset);
        for (samples& left : d_left)
            left = {};
        d_decoder.flush();
        deliver();
        d_clock.forget();
    }

    void prepare() override
    {
        d_live = d_live_setting ? *d_live_setting : fed_by_radio(*this);
        d_counted = has_listener(*this, d_symbols, "error_counter");
        d_pace = {};
    }

    //! Decodes samples whose tags are in d_tags.
    void feed(antenna_rows rows, int count, std::uint64_t offset)
    {
        d_decoder.set_iterations(d_iterations);
        d_decoder.set_measure(d_measure || d_counted, d_live);
        d_decoder.keep_samples(heard(d_maps));
        d_clock.feed(
            rows[0], count, offset, d_tags,
            [&](const cf*, int length) { push(rows, length); },
            [this] {
                d_pace.begin();
                d_decoder.flush(!d_live);
                d_pace.end(0);
            });
    }

    //! Moves the rows on by \p count.
    void push(antenna_rows& rows, int count)
    {
        for (int done = 0; done < count; done += batch) {
            const int part = std::min(batch, count - done);
            d_pace.begin();
            d_decoder.push(rows.data(), part);
            for (std::size_t a = 0; a < d_left.size(); ++a)
                rows[a] += part;
            deliver();
            d_pace.end(d_clock.rate() > 0 ? part / d_clock.rate() : INFINITY);
        }
    }

    void wake() { _post(d_wake, pmt::PMT_T); }

    void begin_stopping()
    {
        if (!d_stop_by)
            d_stop_by = std::chrono::steady_clock::now() + stopping_time;
    }

    bool has_time(bool waiting)
    {
        if (boost::this_thread::interruption_requested())
            begin_stopping();
        if (d_stop_by)
            return std::chrono::steady_clock::now() < *d_stop_by;
        const double rate = d_clock.rate();
        if (d_live && rate == 0 && !std::exchange(d_warned_of_pace, true))
            d_logger->warn(
                "a live source needs an rx_rate tag or samp_rate; without, the "
                "receiver cannot tell when it falls behind");
        return !d_live || rate == 0 || d_pace.allows(rate, waiting);
    }

    // Waking a listener's thread can cost a tenth of a packet's decoding. So packets that
    // were waiting in the input together go out together.
    void deliver(bool all_maps = false)
    {
        send_outbox();
        d_mapper.collect(
            all_maps, [this] { return has_time(true); },
            [this](const pmt::pmt_t& map) { message_port_pub(d_maps, map); });
    }

    void send_outbox()
    {
        for (const auto& [port, message] : d_outbox)
            message_port_pub(port, message);
        d_outbox.clear();
    }

    bool heard(const pmt::pmt_t& port)
    {
        return !pmt::is_null(message_subscribers(port));
    }

    void publish(const reception& r, const std::shared_ptr<burst_copy>& burst)
    {
        pmt::pmt_t meta = d_metadata(r, d_n);
        if (const pmt::pmt_t time = d_clock.stamp(r.position))
            meta = pmt::acons(keys().rx_time, time, meta);

        ++d_counts[int(r.status)];
        d_abandoned += r.hurried && r.status != reception::outcome::ok && !d_stop_by;
        d_outbox.emplace_back(d_reports, meta);
        if (!r.symbols.empty() && heard(d_symbols))
            publish_symbols(r, meta);
        if (r.status != reception::outcome::ok)
            return;
        if (burst && heard(d_maps) && !(d_live && d_mapper.is_busy()))
            d_mapper.add(r, burst, meta);
        d_outbox.emplace_back(
            d_pdus, pmt::cons(meta, pmt::init_u8vector(r.payload.size(), r.payload)));
        if (d_length_key)
            d_bytes.add(r.payload, as_tags(meta, r.payload.size()));
    }

    void publish_symbols(const reception& r, pmt::pmt_t meta)
    {
        const auto& decoded = r.payload.empty() ? r.guess : r.payload;
        meta = pmt::acons(d_size_key, pmt::from_long(r.header->length), meta);
        meta =
            pmt::acons(d_decoded_key, pmt::init_u8vector(decoded.size(), decoded), meta);
        d_outbox.emplace_back(
            d_symbols, pmt::cons(meta, pmt::init_c32vector(r.symbols.size(), r.symbols)));
    }

    std::vector<tag_t> as_tags(pmt::pmt_t meta, std::size_t length) const
    {
        std::vector<tag_t> tags{ make_tag(0, d_length_key, pmt::from_long(length)) };
        for (; pmt::is_pair(meta); meta = pmt::cdr(meta))
            if (!pmt::eq(pmt::caar(meta), d_length_key))
                tags.push_back(make_tag(0, pmt::caar(meta), pmt::cdar(meta)));
        return tags;
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus"), d_reports = pmt::mp("reports"),
                     d_symbols = pmt::mp("symbols"), d_size_key = pmt::mp("length"),
                     d_decoded_key = pmt::mp("decoded"), d_maps = pmt::mp("maps"),
                     d_wake = pmt::mp("wake");
    const pmt::pmt_t d_length_key; // null if there is no stream of bytes
    const int d_n;
    const std::vector<fft> d_plans;
    stream_decoder d_decoder;
    burst_mapper d_mapper;
    std::atomic<bool> d_measure;
    bool d_counted = false; // by an error counter
    std::optional<std::chrono::steady_clock::time_point> d_stop_by;
    std::atomic<int> d_iterations;
    std::atomic<std::uint64_t> d_counts[3] = {}, d_abandoned = 0;
    metadata_writer d_metadata;
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_outbox; // (port, message)
    std::vector<tag_t> d_tags;
    bool d_held = false, d_warned_of_pace = false;
    const std::optional<bool> d_live_setting;
    bool d_live = false;
    pace d_pace;
    stream_clock d_clock;
    tagged_outbox<std::vector<std::uint8_t>> d_bytes;
    std::vector<samples> d_left; // of each antenna: unread when the last run stopped
    std::uint64_t d_left_offset = 0;
};

} // namespace

receiver::sptr receiver::make(const link& settings,
                              int iterations,
                              double samp_rate,
                              std::optional<bool> live,
                              const std::string& length_tag,
                              int threads,
                              bool measure,
                              int antennas)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        settings, iterations, samp_rate, live, length_tag, threads, measure, antennas);
}

} // namespace gr::ddwave
