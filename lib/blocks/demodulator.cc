// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/stream_end.h"
#include "blocks/tags.h"
#include "chain/one_tap_terms.h"
#include "chain/stream_detector.h"

#include <gnuradio/ddwave/demodulator.h>

#include <mutex>
#include <utility>

namespace gr::ddwave {
namespace {

constexpr double negligible = 1e-6; // of the power: less earns no warning

// Measured paths are never exact. They earn a warning only above this and the noise.
constexpr double measurable = 1e-3;

constexpr int looked_at = 8; // one in so many tags is checked for that, which takes time

constexpr int outputs = 3; // equalized symbols, symbols as they came, and gains

std::int64_t read_count(const pmt::pmt_t& tag)
{
    const double count = read_real(tag, "sample_number");
    require(count >= 0 && count < 0x1p53, "sample_number={} must be from 0 to 2^53",
            count);
    return count;
}

class demodulator_impl : public restartable<demodulator>
{
public:
    demodulator_impl(const equalizer_settings& first, const detector_choice& choice)
        : sync_block("demodulator",
                     complex_port(first.wave.n()),
                     io_signature::make(1, outputs, sizeof(cf) * first.wave.n())),
          d_n(first.wave.n()),
          d_first_start(first.start),
          d_settings(first),
          d_choice(choice),
          d_equalize(std::make_unique<stream_detector>(first, d_choice)),
          d_has_paths(!first.paths.empty())
    {
        for (int port = 0; port < outputs; ++port)
            set_min_output_buffer(port, buffer_items(d_n));
        listen_for_channel(*this, d_logger);
        warn();
    }

    void set_waveform(const waveform& wave) override
    {
        check_same_length(wave, d_n);
        change([&](auto& s) { s.wave = wave; });
    }

    void set_paths(const std::vector<path>& paths) override
    {
        change([&](auto& s) { s.paths = paths, s.shape = interpolator; });
    }

    void set_noise_voltage(double noise_voltage) override
    {
        change([&](auto& s) { s.noise_voltage = noise_voltage; });
    }

    void set_iterations(int iterations) override
    {
        change([&](auto& s) { s.iterations = iterations; });
    }

    void set_pilots(const std::optional<pilots>& known) override
    {
        if (known)
            known->check_length(d_n);
        change([&](auto&) { d_choice.known = known; });
    }

    std::vector<path> paths() const override { return settings().paths; }
    double noise_voltage() const override { return settings().noise_voltage; }
    int iterations() const override { return settings().iterations; }

    double leakage() const override
    {
        const std::lock_guard lock(d_changing);
        const std::lock_guard working(d_working);
        return d_equalize->linear().leakage();
    }

    int work(int blocks, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        get_tags_in_window(d_tags, 0, 0, blocks);
        auto tag = d_tags.cbegin();
        for (int done = 0; done < blocks;) {
            const auto first = tag;
            while (tag != d_tags.cend() && tag->offset <= nitems_read(0) + done)
                ++tag;
            follow(first, tag);
            const int end = tag == d_tags.cend() ? blocks : tag->offset - nitems_read(0);
            equalize(in, out, done, end - done);
            done = end;
        }
        return blocks;
    }

    bool stop() override
    {
        d_lost_count = detail() && d_block > 0 && !input_ends_within(*this, 0);
        return true;
    }

private:
    equalizer_settings settings() const
    {
        const std::lock_guard lock(d_changing);
        return d_settings;
    }

    void equalize(gr_vector_const_void_star& in,
                  gr_vector_void_star& out,
                  std::size_t first,
                  int blocks)
    {
        const cf* y = static_cast<const cf*>(in[0]) + first * d_n;
        const auto to = [&](int port) {
            return static_cast<cf*>(out[port]) + first * d_n;
        };
        const std::lock_guard lock(d_working);
        if (!d_has_paths && !std::exchange(d_warned_of_paths, true))
            d_logger->warn("there are no paths yet, from the settings or from a 'paths' "
                           "tag, so the symbols are not equalized");
        if (!(*d_equalize)(y, to(0), d_block, blocks) &&
            !std::exchange(d_warned_of_span, true))
            d_logger->error("the paths span too many samples for an exact solve, so "
                            "conjugate gradients take its place");
        if (out.size() > 1) {
            if (!d_terms)
                d_terms.emplace(d_equalize->linear().settings(), planning::tuned);
            d_terms->symbols(y, to(1), blocks);
        }
        for (int b = 0; out.size() > 2 && b < blocks; ++b)
            d_terms->gains(d_block + b, to(2) + std::size_t(b) * d_n);
        d_block += blocks;
    }

    //! Acts on the tags of one vector.
    void follow(tag_place first, tag_place last)
    {
        const pmt::pmt_t paths = find_tag(first, last, keys().paths),
                         noise = find_tag(first, last, keys().noise_voltage),
                         number = find_tag(first, last, keys().sample_number);
        const auto edit = [&](equalizer_settings& s) {
            if (noise)
                s.noise_voltage = read_real(noise, "noise_voltage");
            if (paths) {
                s.paths = read_paths(paths);
                s.shape = pulse_of(first, last);
                s.start = 0;
            } else if (number && !d_follows_paths) {
                s.start = d_first_start + read_count(number);
            }
        };
        try {
            // A channel's number means nothing on the time axis of tagged paths.
            const bool new_axis = paths || (number && !d_follows_paths);
            if (new_axis || noise)
                change(edit, bool(paths) && d_follows_paths);
            d_follows_paths = d_follows_paths || paths;
            if (new_axis)
                d_block = 0, d_lost_count = false;
        } catch (const std::exception& error) {
            d_logger->error("ignored a tag: {}", error.what());
        }
        if (std::exchange(d_lost_count, false))
            count_afresh();
    }

    void count_afresh()
    {
        d_block = 0;
        const std::vector<path> now = paths();
        if (std::any_of(now.begin(), now.end(), [](auto& p) { return p.doppler != 0; }))
            d_logger->warn(
                "the flowgraph was restarted, and no 'sample_number' or 'paths' "
                "tag says where the stream goes on. The Doppler phases are "
                "right only if the channel has started afresh");
    }

    //! The stream flows on while the next equalizer is built, and if that fails.
    //! \param tagged only the paths and the noise change, and perhaps only their values
    template <class Edit>
    void change(Edit edit, bool tagged = false)
    {
        const std::lock_guard changing(d_changing);
        equalizer_settings settings = d_settings;
        edit(settings);
        if (const std::lock_guard working(d_working);
            tagged && d_has_paths && d_equalize->set_gains(settings)) {
            d_settings = std::move(settings);
            return d_terms.reset();
        }
        auto next = std::make_unique<stream_detector>(settings, d_choice);
        d_settings = std::move(settings);
        {
            const std::lock_guard working(d_working);
            d_equalize.swap(next);
            d_terms.reset();
            d_has_paths = !d_settings.paths.empty();
        }
        if (!tagged || d_tagged++ % looked_at == 0)
            warn();
    }

    void warn()
    {
        const equalizer& linear = d_equalize->linear();
        const bool measured = d_settings.shape == echo_filter || d_choice.known;
        const double unseen =
            measured ? std::max(measurable, std::pow(d_settings.noise_voltage, 2)) : 0;
        // A detector that was asked for by name is there to undo leakage.
        const bool minds = d_choice.kind == detector_choice::by_iterations ||
                           d_choice.kind == detector_choice::one_tap;
        if (const double share = d_warned_leakage || !minds ? 0 : linear.leakage();
            share > std::max(negligible, unseen)) {
            d_warned_leakage = true;
            d_logger->warn("the paths are off this waveform's lattice: leakage is {:.3g} "
                           "({:.1f} dB). design() finds the waveform that fits best{}",
                           share, decibels(share),
                           linear.settings().iterations > 0
                               ? ""
                               : ", and the detector lmmse repairs the rest");
        }
        if (const double share = d_warned_prefix ? 0 : linear.overrun(); share > unseen) {
            d_warned_prefix = true;
            const auto [first, last] = linear.span();
            const int lead = std::max(0, -first);
            d_logger->warn(
                "the paths outrun the prefix: their taps lie at delays {} to {}, "
                "cp_len={}, and {:.1f} dB of the power comes from other blocks. "
                "They need cp_len>={}{}",
                first, last, linear.settings().cp_len, decibels(share), last + lead,
                lead ? fmt::format(" and {} more samples of delay each", lead) : "");
        }
    }

    const int d_n;
    const std::int64_t d_first_start;
    mutable std::mutex d_changing, d_working;
    equalizer_settings d_settings; // as they were given
    detector_choice d_choice;
    std::unique_ptr<stream_detector> d_equalize;
    std::optional<one_tap_terms> d_terms; // made when first needed
    bool d_has_paths, d_warned_of_paths = false, d_warned_of_span = false;

    // Only the scheduler's thread uses these.
    std::vector<tag_t> d_tags;
    std::int64_t d_block = 0, d_tagged = 0;
    bool d_follows_paths = false;
    bool d_lost_count = false; // the last run was stopped with blocks under way

    bool d_warned_leakage = false, d_warned_prefix = false;
};

} // namespace

demodulator::sptr demodulator::make(const waveform& wave,
                                    int cp_len,
                                    const std::vector<path>& paths,
                                    double noise_voltage,
                                    int iterations,
                                    std::int64_t start,
                                    const std::string& detector,
                                    const std::string& modulation,
                                    const std::optional<pilots>& known)
{
    return gnuradio::make_block_sptr<demodulator_impl>(
        equalizer_settings{ wave, cp_len, paths, noise_voltage, iterations, start },
        detector_choice(detector, modulation, known));
}

} // namespace gr::ddwave
