// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/neighbours.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/stream_clock.h"
#include "blocks/stream_end.h"
#include "blocks/tagged_outbox.h"
#include "chain/burst_finder.h"

#include <gnuradio/ddwave/synchronizer.h>

namespace gr::ddwave {
namespace {

constexpr int suspicious = 3; // bursts without an end, before any that has one

class synchronizer_impl : public restartable<synchronizer>
{
public:
    synchronizer_impl(int n, int cp_len, int blocks, int sps, double samp_rate)
        : block("synchronizer", complex_port(), complex_port()),
          d_n(n),
          d_finder(
              n, cp_len, blocks, sps, [this](auto found) { take(std::move(found)); }),
          d_clock(d_logger, samp_rate),
          d_outbox(*this)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(1, sps);
        set_min_output_buffer(0, buffer_items());
        message_port_register_out(d_reports);
    }

    std::uint64_t bursts() const override { return d_bursts; }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t overflows() const override { return d_clock.overflows(); }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_outbox.empty() && (d_ended || !input_ends_within(*this, 0));
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_outbox.empty()) {
            get_tags_in_window(d_tags, 0, 0, available[0]);
            d_clock.feed(
                static_cast<const cf*>(in[0]), available[0], nitems_read(0), d_tags,
                [this](const cf* x, int count) { d_finder.push(x, count); },
                [this] { d_finder.flush(); });
            consume_each(available[0]);
            if ((d_ended = input_ends_within(*this, 0)))
                d_finder.flush();
        }
        return d_outbox.write(out[0], space);
    }

private:
    // The prefix remover starts afresh too, so the output must begin with a whole burst.
    void resume() override
    {
        d_outbox.abandon();
        d_finder.flush();
        d_clock.forget();
        d_ended = false;
    }

    void prepare() override
    {
        const bool estimated = feeds_estimator(*this);
        d_finder.set_paths_wanted(!estimated);
        d_may_warn = d_may_warn && !estimated;
    }

    void take(std::optional<aligned_burst> burst)
    {
        if (!burst) {
            if (++d_dropped == suspicious && d_bursts == 0)
                d_logger->warn(
                    "bursts begin, but do not end where they should. Give the "
                    "framer and the synchronizer the same n, cp_len and blocks");
            return;
        }
        const pmt::pmt_t paths = write_paths(burst->paths);
        std::vector<tag_t> tags{ make_tag(0, keys().paths, paths),
                                 make_tag(0, keys().noise_voltage,
                                          pmt::from_double(std::sqrt(burst->noise))),
                                 make_tag(0, keys().pulse, keys().raised_cosine) };
        if (!burst->profile.empty()) {
            tags.push_back(make_tag(0, keys().profile, write_paths(burst->profile)));
            tags.push_back(make_tag(0, keys().noise_floor,
                                    pmt::from_double(std::sqrt(burst->noise_floor))));
            if (std::exchange(d_may_warn, false))
                d_logger->warn(
                    "the channel has changed between a burst's two soundings, so their "
                    "paths do "
                    "not hold for its blocks. Send pilots, and put the estimator block "
                    "(DD Estimator) before the demodulator");
        }
        if (const pmt::pmt_t time = d_clock.stamp(burst->position))
            tags.push_back(make_tag(0, keys().rx_time, time));

        pmt::pmt_t report = pmt::make_dict();
        const auto put = [&](const char* key, const pmt::pmt_t& value) {
            report = pmt::acons(pmt::mp(key), value, report);
        };
        for (const tag_t& tag : tags)
            report = pmt::acons(tag.key, tag.value, report);
        put("n", pmt::from_long(d_n));
        put("position", pmt::from_long(burst->position));
        put("snr_db", pmt::from_double(-decibels(burst->noise_floor)));
        put("frequency_offset", pmt::from_double(burst->frequency_offset));
        put("clock_offset_ppm", pmt::from_double(burst->clock_offset_ppm));
        put("image_db", pmt::from_double(burst->image_db));
        message_port_pub(d_reports, report);

        d_outbox.add(std::move(burst->values), std::move(tags));
        ++d_bursts;
    }

    const pmt::pmt_t d_reports = pmt::mp("reports");
    const int d_n;
    burst_finder d_finder;
    stream_clock d_clock;
    tagged_outbox<samples> d_outbox;
    std::vector<tag_t> d_tags;
    std::atomic<std::uint64_t> d_bursts = 0, d_dropped = 0;
    bool d_ended = false, d_may_warn = true;
};

} // namespace

synchronizer::sptr
synchronizer::make(int n, int cp_len, int blocks, int sps, double samp_rate)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(n, cp_len, blocks, sps,
                                                        samp_rate);
}

} // namespace gr::ddwave
