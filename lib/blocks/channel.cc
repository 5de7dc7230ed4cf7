// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "channel/channel_kernel.h"

#include <gnuradio/ddwave/channel.h>

#include <mutex>

namespace gr::ddwave {
namespace {

class channel_impl : public channel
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
        d_kernel.set_paths(paths);
    }

    std::vector<path> paths() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel.paths();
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

    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        const int ahead = d_kernel.lookahead();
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
        const int count =
            std::clamp(ends ? known : known - int(d_kernel.lookahead()), 0, space);
        d_kernel(static_cast<const cf*>(in[0]), known, static_cast<cf*>(out[0]), count);
        consume_each(count);
        return count;
    }

private:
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
    const pmt::pmt_t d_length_tag;
    std::uint64_t d_burst_end = 0;
    std::vector<tag_t> d_tags;
};

} // namespace

channel::sptr channel::make(const std::vector<path>& paths,
                            double noise_voltage,
                            std::uint64_t seed,
                            std::int64_t start,
                            const std::string& length_tag)
{
    return gnuradio::make_block_sptr<channel_impl>(
        channel_kernel(paths, noise_voltage, seed, start), length_tag);
}

} // namespace gr::ddwave
