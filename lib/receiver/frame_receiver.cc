// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_receiver.h"
#include "receiver/fading/fading_model.h"

#include <utility>

namespace gr::ddwave {
namespace {

constexpr int header_iterations = 8; // the header is read whatever the user's limit

constexpr std::size_t few_rays = 3; // all that are sought in a hurry

// A last block with more error than this share of its power, -11 dB, may be of another
// burst. A cut of fewer symbols than `unseen` may not show in the error; searching them
// costs little, since the same scan reaches a burst that follows with no gap.
constexpr double clean_error = 0.08;
constexpr int unseen = 400;

} // namespace

frame_receiver::frame_receiver(sample_history& history,
                               const frame_layout& layout,
                               int sps,
                               permit may_go_on)
    : d_history(history),
      d_layout(layout),
      d_sps(sps),
      d_may_go_on([this, may_go_on] {
          return !(d_result.hurried = d_result.hurried || !may_go_on());
      }),
      d_rays(history, layout, sps, d_codec, d_may_go_on)
{
}

frame_receiver::~frame_receiver() = default;

channel_model& frame_receiver::fading()
{
    if (!d_fading)
        d_fading = std::make_unique<fading_model>(d_history, d_layout, d_sps, d_codec,
                                                  d_may_go_on);
    d_fading->start(d_detection);
    return *d_fading;
}

void frame_receiver::start(const detection& found, int iterations)
{
    d_detection = found;
    d_iterations = iterations;
    d_model = nullptr;
    d_result = {};
    d_result.iteration_limit = iterations;
}

std::int64_t frame_receiver::needs() const
{
    return d_model ? d_model->needs() : d_rays.needs(d_detection);
}

std::int64_t frame_receiver::vouched() const
{
    if (d_result.status != reception::outcome::ok || d_last_error > clean_error ||
        !healthy())
        return begin();
    return d_rays.sample_of(d_layout.body_start(d_part.last) - d_layout.cp_len - unseen);
}

void frame_receiver::sound()
{
    d_rays.sound(d_detection, d_may_go_on() ? max_found_paths : few_rays);
    begin_section(header_section(d_layout, d_result.hurried ? 0 : header_iterations),
                  false);
}

void frame_receiver::begin_section(section part, bool fading_first)
{
    d_part = std::move(part);
    d_reading = d_kept = {};
    d_has_second_model = d_part.iterations > 0;
    d_by_fading = false;
    d_rays.begin(d_part); // even if it does not read: it knows the section's leakage
    d_model = &d_rays;
    if (fading_first && d_has_second_model)
        (d_model = &fading())->begin(d_part);
}

bool frame_receiver::try_next_model()
{
    if (!std::exchange(d_has_second_model, false) || !d_may_go_on())
        return false;
    d_reading = {};
    if (d_model == &d_rays)
        (d_model = &fading())->begin(d_part);
    else
        d_model = &d_rays;
    return true;
}

bool frame_receiver::read_header()
{
    d_result.header = unpack_header(d_kept.message, d_layout.n);
    if (!d_result.header)
        return false;
    d_result.status = reception::outcome::crc_failed;
    const int iterations = d_may_go_on() ? d_iterations : 0;
    begin_section(payload_section(d_layout, *d_result.header, d_kept.message, iterations),
                  d_by_fading || d_rays.crowded());
    d_result.samples = d_layout.burst_length(d_part.last, d_sps);
    return true;
}

bool frame_receiver::step()
{
    if (!d_model) {
        sound();
        return false;
    }
    if (!d_model->step(d_reading))
        return false;

    // Of two failures the fading model's says more, having seen the whole section.
    const bool by_fading = d_model != &d_rays, read = !d_reading.message.empty();
    if (read || !d_by_fading) {
        std::swap(d_kept, d_reading);
        d_by_fading = by_fading;
    }
    if (!read)
        return !try_next_model();
    if (d_part.is_header())
        return !read_header();
    d_result.status = reception::outcome::ok;
    return true;
}

double frame_receiver::evm_db()
{
    const std::size_t count = d_result.symbols.size(),
                      block = d_layout.data_places.size();
    if (count == 0)
        return 0;
    d_reference.resize(count);
    // Without a code, a good CRC means that the nearest points are the ones sent.
    if (d_result.payload.empty() || d_part.mode.code == code::none)
        constellation::of(d_part.mode.modulation)
            .slice(d_result.symbols.data(), d_reference.data(), count);
    else
        symbols_of(d_result.payload, d_part.mode, count, d_codec, d_reference);
    cf* error = d_reference.data();
    simd().add_scaled(error, error, d_result.symbols.data(), -1, count);
    d_last_error = simd().energy(error + count - block, block) / block;
    return decibels(std::clamp<double>(simd().energy(error, count) / count, 1e-12, 1e30));
}

//! Rays that lost the frame still describe its preamble. Interference there spoils them,
//! but the fading model has taken that out.
void frame_receiver::restore_rays()
{
    const learned_channel& learned = d_fading->channel();
    if (learned.disturbed()) {
        d_reference.resize(d_layout.preamble.size());
        learned.clean_preamble(d_reference.data());
        const radio_effects& radios = learned.radios();
        const double frequency = radios.frequency + radios.ramp * d_reference.size() / 2;
        d_rays.sound({ d_detection.start, frequency }, d_reference.data(), learned.gain());
    }
    d_rays.rewind();
    d_rays.begin(d_part);
}

reception& frame_receiver::finish()
{
    if (!d_model)
        sound();
    if (d_by_fading)
        restore_rays();
    d_rays.describe(d_result);
    if (d_by_fading)
        d_fading->describe(d_result);

    if (d_result.header) {
        reading& best = d_kept.symbols.empty() ? d_reading : d_kept;
        d_result.payload = std::move(best.message);
        d_result.symbols = std::move(best.symbols);
        d_result.iterations = best.iterations;
    }
    d_result.evm_db = evm_db();
    return d_result;
}

} // namespace gr::ddwave
