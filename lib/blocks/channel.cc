// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/stream_end.h"
#include "blocks/tags.h"
#include "channel/channel_kernel.h"
#include "channel/stretch_kernel.h"
#include "dsp/require.h"

#include <gnuradio/ddwave/channel.h>

#include <mutex>
#include <utility>

namespace gr::ddwave {
namespace {

class channel_impl : public restartable<channel>
{
public:
    channel_impl(channel_kernel kernel, const std::string& length_tag)
        : block("channel", complex_port(), complex_port()),
          d_kernel(std::move(kernel)),
          d_length_tag(length_tag.empty() ? pmt::PMT_NIL : pmt::mp(length_tag))
    {
        set_min_output_buffer(0, buffer_items());
        listen_for_channel(*this, d_logger);
    }

    void set_paths(const std::vector<path>& paths) override
    {
        const std::lock_guard lock(d_mutex);
        if (d_stretch)
            d_stretch->set_paths(paths), d_stretched = paths;
        else
            d_kernel.set_paths(paths);
    }

    void set_carrier(double carrier) override
    {
        const std::lock_guard lock(d_mutex);
        require(d_passed == 0 && !d_stretch, "carrier={} must be set once, at the start",
                carrier);
        require(!d_kernel.paths().empty(), "carrier={} needs paths, not a trace",
                carrier);
        d_stretch.emplace(d_kernel.paths(), carrier, d_kernel.position());
        d_stretched = d_kernel.paths();
        d_kernel.set_paths({ { 0, 0, 1 } }); // it still adds the noise and the drift
    }

    std::vector<path> paths() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_stretch ? d_stretched : d_kernel.paths();
    }

    void set_noise_voltage(double noise_voltage) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_noise_voltage(noise_voltage);
    }

    double noise_voltage() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel.noise_voltage();
    }

    void set_trace(const tap_trace& trace) override
    {
        const std::lock_guard lock(d_mutex);
        require(!d_stretch, "a channel with a carrier needs paths, not a {}", "trace");
        d_kernel.set_trace(trace);
        d_has_warned = false;
    }

    void set_doppler_rate(double doppler_rate) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_doppler_rate(doppler_rate);
    }

    double doppler_rate() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel.doppler_rate();
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        const int ahead =
            d_stretch ? d_held && !d_stretch->ready() : d_kernel.lookahead();
        required[0] = ahead > 0 && input_ends_within(*this, ahead) ? 1 : ahead + 1;
        if (!pmt::is_null(d_length_tag))
            required[0] = std::min<std::int64_t>(required[0], rest_of_burst(1));
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        int known = available[0];
        bool ends = input_ends_within(*this, known);
        if (!pmt::is_null(d_length_tag)) {
            const std::int64_t rest = rest_of_burst(known);
            ends = ends || rest <= known;
            known = std::min<std::int64_t>(known, rest);
        }
        if (d_stretch)
            return stretch(static_cast<const cf*>(in[0]), known, ends,
                           static_cast<cf*>(out[0]), space);
        const int count =
            std::clamp(ends ? known : known - int(d_kernel.lookahead()), 0, space);
        mark_restarts(count);
        d_kernel(static_cast<const cf*>(in[0]), known, static_cast<cf*>(out[0]), count);
        if (count > 0 && d_passed > 0 && nitems_written(0) == 0) // after a restart
            add_item_tag(0, 0, keys().sample_number, pmt::from_uint64(d_passed));
        d_passed += count;
        consume_each(count);
        return count;
    }

private:
    void resume() override { d_burst_end = d_held = 0; }

    //! The last sample pushed stays unconsumed while output is owed, so that the
    //! scheduler does not retire the block at the end of the stream.
    int stretch(const cf* x, int known, bool ends, cf* y, int space)
    {
        int pushed = d_held;
        if (d_stretch->ready() < std::size_t(space)) {
            d_stretch->push(x + pushed, known - pushed);
            pushed = known;
        }
        ends = ends && pushed == known;
        const int count =
            std::min<std::size_t>(ends ? d_stretch->owed() : d_stretch->ready(), space);
        d_stretch->pull(y, count);
        d_kernel(y, count, y, count);
        d_passed += count;
        d_held = pushed > 0 && d_stretch->owed() > 0;
        if (ends && !d_held)
            d_stretch->restart();
        consume_each(pushed - d_held);
        return count;
    }

    //! Tags those of the next \p count outputs at which a trace starts again.
    void mark_restarts(int count)
    {
        const std::int64_t period = d_kernel.period(), now = d_kernel.position();
        if (period == 0)
            return;
        if (now + count > period && !std::exchange(d_has_warned, true))
            d_logger->warn("the trace ends after {} samples, and starts again", period);
        for (auto pass = std::max<std::int64_t>((now + period - 1) / period, 1);
             pass * period < now + count; ++pass)
            add_item_tag(0, nitems_written(0) + pass * period - now,
                         pmt::mp("trace_restart"), pmt::from_long(pass), alias_pmt());
    }

    //! Samples to the end of the current burst, or of one that starts within \p window.
    std::int64_t rest_of_burst(int window)
    {
        const std::uint64_t now = nitems_read(0);
        if (d_burst_end <= now) {
            get_tags_in_window(d_tags, 0, 0, window, d_length_tag);
            for (const tag_t& tag : d_tags)
                if (pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0) {
                    d_burst_end = tag.offset + pmt::to_long(tag.value);
                    break;
                }
        }
        return d_burst_end > now ? d_burst_end - now : INT64_MAX;
    }

    mutable std::mutex d_mutex;
    channel_kernel d_kernel;
    std::optional<stretch_kernel> d_stretch;
    std::vector<path> d_stretched;
    int d_held = 0;
    const pmt::pmt_t d_length_tag;
    std::uint64_t d_burst_end = 0, d_passed = 0;
    std::vector<tag_t> d_tags;
    bool d_has_warned = false;
};

} // namespace

channel::sptr channel::make(const std::vector<path>& paths,
                            double noise_voltage,
                            std::uint64_t seed,
                            std::int64_t start,
                            const std::string& length_tag,
                            double doppler_rate)
{
    channel_kernel kernel(paths, noise_voltage, seed, start);
    kernel.set_doppler_rate(doppler_rate);
    return gnuradio::make_block_sptr<channel_impl>(std::move(kernel), length_tag);
}

channel::sptr channel::replay(const tap_trace& trace,
                              double noise_voltage,
                              std::uint64_t seed,
                              std::int64_t start,
                              const std::string& length_tag,
                              double doppler_rate)
{
    const sptr block =
        make({ path{} }, noise_voltage, seed, start, length_tag, doppler_rate);
    block->set_trace(trace);
    return block;
}

} // namespace gr::ddwave
