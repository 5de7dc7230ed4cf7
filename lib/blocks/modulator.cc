// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "waveform/transform.h"

#include <gnuradio/ddwave/modulator.h>

#include <mutex>

namespace gr::ddwave {
namespace {

class modulator_impl : public restartable<modulator>
{
public:
    explicit modulator_impl(const waveform& wave)
        : sync_block("modulator", complex_port(wave.n()), complex_port(wave.n())),
          d_n(wave.n()),
          d_modulate(wave, planning::tuned)
    {
        set_min_output_buffer(0, buffer_items(d_n));
    }

    void set_waveform(const waveform& wave) override
    {
        check_same_length(wave, d_n);
        modulator_kernel next(wave, planning::tuned);
        const std::lock_guard lock(d_mutex);
        d_modulate = std::move(next);
    }

    int work(int blocks, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        d_modulate(static_cast<const cf*>(in[0]), static_cast<cf*>(out[0]), blocks);
        return blocks;
    }

private:
    const int d_n;
    std::mutex d_mutex;
    modulator_kernel d_modulate;
};

} // namespace

modulator::sptr modulator::make(const waveform& wave)
{
    return gnuradio::make_block_sptr<modulator_impl>(wave);
}

} // namespace gr::ddwave
