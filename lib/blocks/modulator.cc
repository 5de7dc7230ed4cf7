// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/interpolating.h"
#include "blocks/ports.h"
#include "waveform/prefix.h"
#include "waveform/transform.h"

#include <gnuradio/ddwave/modulator.h>

#include <mutex>

namespace gr::ddwave {
namespace {

class modulator_impl : public interpolating<modulator>
{
public:
    modulator_impl(const waveform& wave, std::optional<int> cp_len)
        : sync_interpolator("modulator",
                            complex_port(wave.n()),
                            complex_port(cp_len ? 1 : wave.n()),
                            cp_len ? wave.n() + *cp_len : 1),
          d_n(wave.n()),
          d_cp_len(cp_len.value_or(0)),
          d_modulate(wave, planning::tuned),
          d_prefix(wave, d_cp_len)
    {
        set_min_output_buffer(0, cp_len ? std::max(buffer_items(), 4L * interpolation())
                                        : buffer_items(d_n));
    }

    void set_waveform(const waveform& wave) override
    {
        check_same_length(wave, d_n);
        modulator_kernel next(wave, planning::tuned);
        const std::lock_guard lock(d_mutex);
        d_modulate = std::move(next);
        d_prefix = prefix(wave, d_cp_len);
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const int blocks = count / interpolation();
        const cf* s = static_cast<const cf*>(in[0]);
        cf* body = static_cast<cf*>(out[0]) + d_cp_len;
        const std::lock_guard lock(d_mutex);
        for (int b = 0; b < blocks; ++b, s += d_n, body += d_cp_len + d_n) {
            d_modulate(s, body);
            d_prefix.fill(body);
        }
        pass_tags(blocks);
        return count;
    }

private:
    const int d_n, d_cp_len;
    std::mutex d_mutex;
    modulator_kernel d_modulate;
    prefix d_prefix;
};

} // namespace

modulator::sptr modulator::make(const waveform& wave, std::optional<int> cp_len)
{
    check_prefix(wave, cp_len.value_or(0));
    return gnuradio::make_block_sptr<modulator_impl>(wave, cp_len);
}

} // namespace gr::ddwave
