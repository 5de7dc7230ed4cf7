// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_outlet.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/stream_end.h"
#include "chain/sounded_burst.h"
#include "link/pulse_shaper.h"

#include <gnuradio/ddwave/framer.h>

#include <atomic>

namespace gr::ddwave {
namespace {

// Twice the full scale's power. Samples of unit power stay below it, but for the rare
// peak that a radio clips unharmed.
constexpr float too_loud = 2;

class framer_impl : public restartable<framer>
{
public:
    framer_impl(const sounded_layout& layout, const burst_options& options)
        : block("framer", complex_port(), complex_port()),
          d_layout(layout),
          d_outlet(*this, d_logger, options),
          d_symbols(pulse_shaper::lead + layout.symbols()),
          d_frame(&d_symbols[pulse_shaper::lead]),
          d_payload(d_frame + layout.sounding())
    {
        std::copy_n(layout.opening.preamble.data(), layout.sounding(), d_frame);
        std::copy_n(layout.closing.data(), layout.sounding(), d_payload + layout.payload);
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(burst_length(), layout.payload);
        set_min_output_buffer(0, buffer_items());
    }

    std::size_t burst_length() const override { return d_outlet.padded(samples_out()); }
    std::uint64_t sent() const override { return d_sent; }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] =
            !d_outlet.busy() && !(d_gathered > 0 && input_ends_within(*this, 0));
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const auto stream = static_cast<cf*>(out[0]);
        if (!d_outlet.busy()) {
            gather(static_cast<const cf*>(in[0]), available[0]);
            if (d_gathered < d_layout.payload && !input_ends_within(*this, 0))
                return 0;
            begin_burst(stream, space);
        }
        const int count = d_outlet.write(stream, space);
        d_sent += !d_outlet.busy();
        return count;
    }

private:
    std::size_t samples_out() const { return d_layout.symbols() * d_layout.sps; }

    void plan_buffers() override { lift_mux_limits(); }
    void prepare() override { d_outlet.make_room_for(samples_out()); }

    // The blocks upstream start afresh with a prefix, and so must the next burst.
    void resume() override
    {
        d_outlet.abandon();
        d_gathered = 0;
        d_carried.clear();
    }

    void gather(const cf* x, int available)
    {
        const int count = std::min(available, d_layout.payload - d_gathered);
        std::copy_n(x, count, d_payload + d_gathered);
        get_tags_in_window(d_tags, 0, 0, count);
        for (tag_t& tag : d_tags) {
            const int at = d_gathered + (tag.offset - nitems_read(0));
            const int peak = (pulse_reach + d_layout.sounding() + at) * d_layout.sps;
            tag.offset = at == 0 ? 0 : peak;
            if (!pmt::eq(tag.key, keys().length))
                d_carried.push_back(tag);
        }
        d_gathered += count;
        consume_each(count);
    }

    void begin_burst(cf* stream, int space)
    {
        std::fill(d_payload + d_gathered, d_payload + d_layout.payload, 0);
        cf* burst = d_outlet.begin(samples_out(), d_carried, stream, space);
        d_shape(d_frame, d_layout.symbols(), d_layout.sps, pulse_shaper::range::linear,
                burst);
        d_gathered = 0;
        d_carried.clear();

        const cf peak = d_warned ? 0 : burst[simd().peak(burst, samples_out())];
        if (std::norm(peak) > too_loud && !std::exchange(d_warned, true))
            d_logger->warn("a burst peaks at {:.3g}, and a radio clips at 1. The symbols "
                           "should be random, with a mean power of 1",
                           std::abs(peak));
    }

    const sounded_layout d_layout;
    burst_outlet d_outlet;
    pulse_shaper d_shape;
    samples d_symbols; // the frame, between zeros
    cf *const d_frame, *const d_payload;
    int d_gathered = 0;
    std::vector<tag_t> d_tags, d_carried;
    std::atomic<std::uint64_t> d_sent = 0;
    bool d_warned = false;
};

} // namespace

framer::sptr
framer::make(int n, int cp_len, int blocks, int sps, const burst_options& options)
{
    return gnuradio::make_block_sptr<framer_impl>(sounded_layout(n, cp_len, blocks, sps),
                                                  options);
}

} // namespace gr::ddwave
