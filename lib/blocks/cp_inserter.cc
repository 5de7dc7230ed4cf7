// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/interpolating.h"
#include "blocks/ports.h"
#include "waveform/prefix.h"

#include <gnuradio/ddwave/cp_inserter.h>

#include <mutex>

namespace gr::ddwave {
namespace {

class cp_inserter_impl : public interpolating<cp_inserter>
{
public:
    cp_inserter_impl(const waveform& wave, int cp_len)
        : sync_interpolator(
              "cp_inserter", complex_port(wave.n()), complex_port(), wave.n() + cp_len),
          d_n(wave.n()),
          d_cp_len(cp_len),
          d_prefix(wave, cp_len)
    {
        set_min_output_buffer(0, std::max(buffer_items(), 4L * interpolation()));
    }

    void set_waveform(const waveform& wave) override
    {
        check_same_length(wave, d_n);
        const std::lock_guard lock(d_mutex);
        d_prefix = prefix(wave, d_cp_len);
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const int blocks = count / interpolation();
        const std::lock_guard lock(d_mutex);
        d_prefix.insert(static_cast<const cf*>(in[0]), static_cast<cf*>(out[0]), blocks);
        pass_tags(blocks);
        return count;
    }

private:
    const int d_n, d_cp_len;
    std::mutex d_mutex;
    prefix d_prefix;
};

} // namespace

cp_inserter::sptr cp_inserter::make(const waveform& wave, int cp_len)
{
    check_prefix(wave, cp_len);
    return gnuradio::make_block_sptr<cp_inserter_impl>(wave, cp_len);
}

} // namespace gr::ddwave
