// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_receiver.h"
#include "receiver/fading/fading_model.h"
#include "receiver/taps/tap_model.h"

#include <utility>

namespace gr::ddwave {
namespace {

constexpr std::size_t few_rays = 3; // all that are sought in a hurry

// Blocks. On one path the taps are a little quicker than the rays, but in a longer frame
// the rays' finer hold on the clock is worth more.
constexpr int short_frame = 32;

// Fading taps leave a little unexplained. A ray with more than this share of the power,
// -17 dB, moves too fast for them.
constexpr double tolerable_ray = 0.02;

// A last block may be of another burst if its error is above -11 dB and twice the first
// block's, or above -1.5 dB. A cut of fewer symbols than `unseen` may not show in the
// error; searching them costs little, since the same scan reaches a burst that follows
// with no gap.
constexpr double clean_error = 0.08, error_growth = 2, foreign_error = 0.7;
constexpr int unseen = 400;

} // namespace

frame_receiver::frame_receiver(sample_history& stream,
                               const frame_layout& layout,
                               int sps,
                               permit may_go_on)
    : d_stream(stream),
      d_layout(layout),
      d_sps(sps),
      d_may_go_on([this, may_go_on] {
          return !(d_result.hurried = d_result.hurried || (d_ask && !may_go_on()));
      }),
      d_rays(d_history, layout, sps, d_codec, d_may_go_on)
{
}

frame_receiver::~frame_receiver() = default;

void frame_receiver::start(const detection& found, int iterations)
{
    d_history.follow(d_stream);
    d_ask = true;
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

bool frame_receiver::long_step_next() const
{
    return has_header() && d_kind == model::fading && d_fading->has_all_blocks();
}

void frame_receiver::detach(bool ask)
{
    d_history.keep(begin() - 2 * pulse_reach * d_sps, needs());
    d_ask = ask;
}

std::int64_t frame_receiver::vouched() const
{
    if (d_result.status != reception::outcome::ok || !d_ends_clean || !healthy())
        return begin();
    return d_model->sample_of(d_layout.body_start(d_part.last) - d_layout.cp_len -
                              unseen);
}

tap_model& frame_receiver::taps()
{
    if (!d_taps)
        d_taps = std::make_unique<tap_model>(d_history, d_layout, d_sps, d_codec);
    return *d_taps;
}

bool frame_receiver::taps_will_do()
{
    taps().sound(d_rays.origin(), d_rays.tuning());
    const tap_sounding& found = d_taps->sounding();
    if (!found.still && !d_taps->crowded())
        return false; // a few rays that move
    const auto ray = d_rays.find_in(d_taps->unexplained(), found.noise);
    return !ray || (!found.still && std::norm(ray->gain) < tolerable_ray);
}

void frame_receiver::sound()
{
    const std::size_t most = d_may_go_on() ? max_found_paths : few_rays;
    d_rays.sound(d_detection, most, tap_sounder::serves(d_layout));
    d_by_taps = d_rays.unfinished() && taps_will_do();
    if (d_rays.unfinished() && !d_by_taps)
        d_rays.sound(d_detection, most, false);
    d_crowded = d_by_taps ? d_taps->crowded() : d_rays.crowded();
    begin_section(header_section(d_layout, d_result.hurried ? 0 : header_iterations));
}

bool frame_receiver::taps_can_read(const section& part)
{
    if (!tap_model::reads(part.mode) || !tap_sounder::serves(d_layout))
        return false;
    if (part.is_header() || d_by_taps)
        return d_by_taps && (part.is_header() || d_result.model == model::taps);
    const auto ray = d_rays.only_ray();
    if (!ray || d_result.model != model::rays || part.last > short_frame)
        return false;
    taps().assume(d_rays.origin(), d_rays.tuning(), *ray, d_rays.noise());
    return true;
}

void frame_receiver::begin_section(section part)
{
    // Once the rays have been paid for, the header costs them little.
    const bool fading_first = part.is_header()
                                  ? d_by_taps && d_crowded
                                  : d_crowded || d_result.model == model::fading;
    const bool taps_first = taps_can_read(part);
    d_untried = { model::rays };
    if (part.iterations > 0)
        d_untried.insert(fading_first ? d_untried.end() : d_untried.begin(),
                         model::fading);
    if (taps_first)
        d_untried.push_back(model::taps);

    d_part = std::move(part);
    d_kept = {};
    d_has_kept = false;
    try_next_model();
}

bool frame_receiver::try_next_model()
{
    if (d_untried.empty() || (d_has_kept && !d_may_go_on()))
        return false;
    d_kind = d_untried.back();
    d_untried.pop_back();
    if (d_kind == model::taps) {
        d_model = d_taps.get();
    } else if (d_kind == model::rays) {
        if (d_rays.unfinished())
            d_rays.sound(d_detection, d_result.hurried ? few_rays : max_found_paths,
                         false);
        d_model = &d_rays;
    } else {
        if (!d_fading)
            d_fading = std::make_unique<fading_model>(d_history, d_layout, d_sps, d_codec,
                                                      d_may_go_on);
        d_fading->start(d_detection);
        d_model = d_fading.get();
    }
    d_reading = {};
    d_model->begin(d_part);
    return true;
}

bool frame_receiver::read_header()
{
    d_result.header = unpack_header(d_kept.message, d_layout.n);
    if (!d_result.header)
        return false;
    d_result.status = reception::outcome::crc_failed;
    const int iterations = d_may_go_on() ? d_iterations : 0;
    begin_section(
        payload_section(d_layout, *d_result.header, d_kept.message, iterations));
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

    // Of several failures the fading model's says most, having seen the whole section.
    const bool read = !d_reading.message.empty();
    if (read || !std::exchange(d_has_kept, true) || d_kind == model::fading) {
        std::swap(d_kept, d_reading);
        d_result.model = d_kind;
        d_has_kept = true;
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
    const double first = count > block ? simd().energy(error, block) / block : 0;
    d_ends_clean = simd().energy(error + count - block, block) / block <
                   std::clamp(error_growth * first, clean_error, foreign_error);
    return decibels(std::clamp<double>(simd().energy(error, count) / count, 1e-12, 1e30));
}

void frame_receiver::describe()
{
    // A frame that was cut short is described by whichever model has measured it.
    model kind = d_has_kept ? d_result.model : d_kind;
    const bool by_fading = d_has_kept && kind == model::fading;
    if (kind == model::fading)
        kind = d_by_taps ? model::taps : model::rays;

    if (by_fading && d_fading->channel().disturbed()) {
        // Interference in the preamble spoils its paths, but has now been taken out.
        const learned_channel& learned = d_fading->channel();
        d_reference.resize(d_layout.preamble.size());
        learned.clean_preamble(d_reference.data());
        const radio_effects& radios = learned.radios();
        const double frequency = radios.frequency + radios.ramp * d_reference.size() / 2;
        d_rays.sound({ d_detection.start, frequency }, d_reference.data(),
                     learned.gain());
        kind = model::rays;
    }
    if (kind == model::taps) {
        d_taps->begin(d_part);
        d_taps->describe(d_result);
    } else {
        if (by_fading || d_kind == model::fading)
            d_rays.rewind(d_part);
        d_rays.describe(d_result);
    }
    if (by_fading)
        d_fading->describe(d_result);
}

reception& frame_receiver::finish()
{
    if (!d_model)
        sound();
    describe();
    if (d_result.header) {
        reading& best = d_has_kept ? d_kept : d_reading;
        d_result.payload = std::move(best.message);
        d_result.symbols = std::move(best.symbols);
        d_result.iterations = best.iterations;
    }
    d_result.evm_db = evm_db();
    return d_result;
}

} // namespace gr::ddwave
