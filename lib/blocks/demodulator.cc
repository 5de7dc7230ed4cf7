// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "equalizer/equalizer.h"

#include <gnuradio/ddwave/demodulator.h>

#include <mutex>

namespace gr::ddwave {
namespace {

constexpr double negligible = 1e-6; // of the power: less earns no warning

class demodulator_impl : public demodulator
{
public:
    explicit demodulator_impl(std::unique_ptr<equalizer> first)
        : sync_block("demodulator",
                     complex_port(first->settings().wave.n()),
                     complex_port(first->settings().wave.n())),
          d_equalize(std::move(first))
    {
        set_min_output_buffer(0, buffer_items(settings().wave.n()));
        listen_for_channel(*this, d_logger);
        warn();
    }

    void set_waveform(const waveform& wave) override
    {
        check_same_length(wave, settings().wave.n());
        change(&equalizer_settings::wave, wave);
    }

    void set_paths(const std::vector<path>& paths) override
    {
        change(&equalizer_settings::paths, paths);
    }

    void set_noise_voltage(double noise_voltage) override
    {
        change(&equalizer_settings::noise_voltage, noise_voltage);
    }

    void set_iterations(int iterations) override
    {
        change(&equalizer_settings::iterations, iterations);
    }

    std::vector<path> paths() const override { return settings().paths; }
    double noise_voltage() const override { return settings().noise_voltage; }
    int iterations() const override { return settings().iterations; }

    double leakage() const override
    {
        const std::lock_guard lock(d_changing);
        return d_equalize->leakage();
    }

    int work(int blocks, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_working);
        (*d_equalize)(static_cast<const cf*>(in[0]), static_cast<cf*>(out[0]), d_block,
                      blocks);
        d_block += blocks;
        return blocks;
    }

private:
    equalizer_settings settings() const
    {
        const std::lock_guard lock(d_changing);
        return d_equalize->settings();
    }

    //! The stream flows on while the next equalizer is built, and if that fails.
    template <class T>
    void change(T equalizer_settings::*member, const T& value)
    {
        const std::lock_guard changing(d_changing);
        equalizer_settings settings = d_equalize->settings();
        settings.*member = value;
        auto next = std::make_unique<equalizer>(std::move(settings), planning::tuned);
        {
            const std::lock_guard working(d_working);
            d_equalize.swap(next);
        }
        warn();
    }

    void warn()
    {
        if (const double share = d_warned_leakage ? 0 : d_equalize->leakage();
            share > negligible) {
            d_warned_leakage = true;
            d_logger->warn("the paths are off this waveform's lattice: leakage is {:.3g} "
                           "({:.1f} dB). design() finds the waveform that fits best{}",
                           share, decibels(share),
                           d_equalize->settings().iterations > 0
                               ? ""
                               : ", and iterations repair the rest");
        }
        if (const double share = d_warned_prefix ? 0 : d_equalize->overrun(); share > 0) {
            d_warned_prefix = true;
            const auto [first, last] = d_equalize->span();
            const int lead = std::max(0, -first);
            d_logger->warn(
                "the paths outrun the prefix: their taps lie at delays {} to {}, "
                "cp_len={}, and {:.1f} dB of the power comes from other blocks. "
                "They need cp_len>={}{}",
                first, last, d_equalize->settings().cp_len, decibels(share), last + lead,
                lead ? fmt::format(" and {} more samples of delay each", lead) : "");
        }
    }

    mutable std::mutex d_changing, d_working;
    std::unique_ptr<equalizer> d_equalize;
    std::int64_t d_block = 0;
    bool d_warned_leakage = false, d_warned_prefix = false;
};

} // namespace

demodulator::sptr demodulator::make(const waveform& wave,
                                    int cp_len,
                                    const std::vector<path>& paths,
                                    double noise_voltage,
                                    int iterations,
                                    std::int64_t start)
{
    return gnuradio::make_block_sptr<demodulator_impl>(std::make_unique<equalizer>(
        equalizer_settings{ wave, cp_len, paths, noise_voltage, iterations, start },
        planning::tuned));
}

} // namespace gr::ddwave
