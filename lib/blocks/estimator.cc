// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/tags.h"
#include "estimation/pilots/block_estimator.h"
#include "link/pulse.h"

#include <gnuradio/ddwave/estimator.h>

#include <mutex>

namespace gr::ddwave {
namespace {

// It warns if, over so many blocks, the paths leave this share of the power unexplained.
constexpr int watched_blocks = 32;
constexpr double most_unexplained = 0.4;

class estimator_impl : public restartable<estimator>
{
public:
    explicit estimator_impl(const estimator_settings& settings)
        : sync_block("estimator",
                     complex_port(settings.wave.n()),
                     complex_port(settings.wave.n())),
          d_n(settings.wave.n()),
          d_cp_len(*settings.cp_len),
          d_settings(settings),
          d_estimate(block_estimator::make(settings))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, buffer_items(d_n));
    }

    void set_waveform(const waveform& wave) override
    {
        check_same_length(wave, d_n);
        change([&](auto& s) { s.wave = wave; });
    }

    void set_pilots(const pilots& known) override
    {
        change([&](auto& s) { s.known = known; });
    }

    int work(int blocks, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const cf* y = static_cast<const cf*>(in[0]);
        std::copy_n(y, std::size_t(blocks) * d_n, static_cast<cf*>(out[0]));
        get_tags_in_window(d_tags, 0, 0, blocks);
        auto tag = d_tags.cbegin();
        for (int b = 0; b < blocks; ++b, y += d_n) {
            const std::lock_guard lock(d_mutex);
            const auto first = tag;
            const std::uint64_t offset = nitems_written(0) + b;
            for (; tag != d_tags.cend() && tag->offset <= nitems_read(0) + b; ++tag)
                if (!describes_channel(tag->key))
                    add_item_tag(0, offset, tag->key, tag->value, tag->srcid);
            follow(first, tag);

            channel_estimate found = (*d_estimate)(y);
            if (!d_sounded && d_watched < watched_blocks)
                watch(y, found.noise);
            for (path& p : found.paths) // a tag's time counts from the prefix
                p.gain *= phasor(-p.doppler * d_cp_len);
            add_item_tag(0, offset, keys().paths, write_paths(found.paths));
            add_item_tag(0, offset, keys().noise_voltage,
                         pmt::from_double(std::sqrt(found.noise)));
            if (d_sounded && d_sounded->shape == echo_filter)
                add_item_tag(0, offset, keys().pulse, keys().raised_cosine);
        }
        return blocks;
    }

private:
    template <class Edit>
    void change(Edit edit)
    {
        const std::lock_guard lock(d_mutex);
        estimator_settings next = d_settings;
        edit(next);
        d_estimate = block_estimator::make(next);
        d_settings = next;
        if (d_sounded)
            d_estimate->expect(*d_sounded);
    }

    //! Without a synchronizer, the paths may lie where nothing is searched.
    void watch(const cf* y, double noise)
    {
        const double power = simd().energy(y, d_n) / d_n;
        if (!(power > 0))
            return;
        d_unexplained += std::min(noise / power, 1.0) / watched_blocks;
        if (++d_watched == watched_blocks && d_unexplained > most_unexplained)
            d_logger->warn(
                "no paths within max_delay={} and max_bins={} explain the pilots. "
                "Unless the noise is as strong as the signal, raise those, or check the "
                "pilots. "
                "Without a synchronizer, delays count from 0 and include a profile's "
                "lead",
                d_settings.max_delay, d_settings.max_bins);
    }

    static bool describes_channel(const pmt::pmt_t& key)
    {
        return key == keys().paths || key == keys().noise_voltage || key == keys().pulse;
    }

    void follow(tag_place first, tag_place last)
    {
        const pmt::pmt_t paths = find_tag(first, last, keys().paths);
        if (!paths)
            return;
        try {
            const pmt::pmt_t profile = find_tag(first, last, keys().profile),
                             noise = find_tag(first, last,
                                              profile ? keys().noise_floor
                                                      : keys().noise_voltage);
            sounded_channel next{ read_paths(profile ? profile : paths), bool(profile), 0,
                                  pulse_of(first, last) };
            if (noise) {
                const double voltage = read_real(noise, "noise_voltage");
                check_noise(voltage);
                next.noise = voltage * voltage;
            }
            d_estimate->expect(next);
            d_sounded = std::move(next);
        } catch (const std::invalid_argument& error) {
            d_logger->error("ignored a tag: {}", error.what());
        }
    }

    const int d_n, d_cp_len;
    std::mutex d_mutex;
    estimator_settings d_settings;
    std::unique_ptr<block_estimator> d_estimate;
    std::optional<sounded_channel> d_sounded;
    std::vector<tag_t> d_tags;
    int d_watched = 0;
    double d_unexplained = 0;
};

} // namespace

estimator::sptr estimator::make(const waveform& wave,
                                int cp_len,
                                const pilots& known,
                                double max_delay,
                                double max_bins,
                                const std::string& modulation,
                                const std::string& method)
{
    return gnuradio::make_block_sptr<estimator_impl>(estimator_settings{
        wave, cp_len, known, max_delay, max_bins, modulation, method, std::nullopt });
}

} // namespace gr::ddwave
