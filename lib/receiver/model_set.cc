// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/model_set.h"
#include "receiver/fading/fading_model.h"
#include "receiver/taps/tap_model.h"

#include <utility>

namespace gr::ddwave {
namespace {

// Fading taps leave a little unexplained. A ray with more than this share of the power,
// -17 dB, moves too fast for them.
constexpr double tolerable_ray = 0.02;

std::size_t most_rays(bool hurried) { return hurried ? 3 : max_found_paths; }

} // namespace

model_set::model_set(std::vector<sample_history>& antennas,
                     const frame_layout& layout,
                     int sps,
                     codec& coding,
                     const permit& may_go_on)
    : d_antennas(antennas, layout, sps),
      d_layout(layout),
      d_sps(sps),
      d_codec(coding),
      d_may_go_on(may_go_on),
      d_rays(d_antennas.beam(), layout, sps),
      d_combiner(d_rays, d_antennas, layout, sps, coding, may_go_on)
{
}

model_set::~model_set() = default;

tap_model& model_set::taps()
{
    if (!d_taps)
        d_taps = std::make_unique<tap_model>(d_antennas.beam(), d_layout, d_sps, d_codec);
    return *d_taps;
}

fading_model& model_set::fading()
{
    if (!d_fading)
        d_fading = std::make_unique<fading_model>(d_antennas, d_layout, d_sps, d_codec,
                                                  d_may_go_on);
    if (!std::exchange(d_fading_started, true))
        d_fading->start(d_found, d_by_taps ? std::optional(taps().hint(d_found.start))
                                           : std::nullopt);
    return *d_fading;
}

bool model_set::taps_will_do()
{
    taps().sound(d_rays.origin(), d_rays.tuning());
    const tap_sounding& found = taps().sounding();
    if (!found.still && !taps().crowded())
        return false; // a few rays that move
    const auto ray = d_rays.find_in(taps().unexplained(), found.noise);
    return !ray || (!found.still && std::norm(ray->gain) < tolerable_ray);
}

void model_set::sound(const detection& found, bool hurried)
{
    d_found = found;
    d_antennas.start(found);
    d_combiner.start(found);
    d_fading_started = false;
    d_rays.sound(found, most_rays(hurried), tap_sounder::serves(d_layout), false);
    d_by_taps = d_rays.unfinished() && taps_will_do();
    if (d_rays.unfinished() && !d_by_taps)
        d_rays.sound(found, most_rays(hurried), false, false);
    d_crowded = d_by_taps ? taps().crowded() : d_rays.crowded();
    d_few_of_many = !d_by_taps && d_crowded;
    d_noise = d_by_taps ? taps().sounding().noise : d_rays.noise();
}

bool model_set::many_rays() const { return d_rays.count() > most_rays(true); }

bool model_set::fading_fell_short() const
{
    constexpr double far_less = 0.7;
    return d_noise < far_less * d_fading->channel().noise_floor();
}

model_facts model_set::facts(const section& part, std::optional<model> header) const
{
    const bool ofdm = tap_model::reads(part.mode) && tap_sounder::serves(d_layout);
    const bool lone_ray = d_rays.only_ray().has_value();
    return {
        part.iterations > 0, ofdm, d_by_taps, d_crowded, lone_ray, part.last, header
    };
}

channel_model& model_set::begin(model kind, const section& part, bool hurried)
{
    channel_model* chosen = &d_combiner;
    switch (d_latest = kind) {
    case model::rays:
        // The first rays of a crowd will do for a header.
        if (d_rays.unfinished() || (d_few_of_many && !part.is_header() && !hurried)) {
            d_rays.sound(d_found, most_rays(hurried), false, true);
            d_few_of_many = false;
        }
        // Many rays cost much, and the fading model does more with the same branches.
        d_combiner.allow_branches(part.iterations == 0 || !d_crowded);
        break;
    case model::taps:
        if (!d_by_taps)
            taps().assume(d_rays.origin(), d_rays.tuning(), d_rays.only_ray().value(),
                          d_rays.noise());
        chosen = &taps();
        break;
    case model::fading:
        chosen = &fading();
    }
    chosen->begin(part);
    return *chosen;
}

void model_set::describe(std::optional<model> kept,
                         const section& part,
                         reception& result)
{
    const bool by_fading = kept == model::fading;
    model finder = kept.value_or(d_latest); // of the paths
    if (finder == model::fading)
        finder = d_by_taps ? model::taps : model::rays;

    if (by_fading && fading().channel().disturbed()) {
        // Interference in the preamble spoils its paths, but has now been taken out.
        const learned_channel& learned = fading().channel();
        samples preamble(d_layout.preamble.size());
        learned.clean_preamble(preamble.data());
        const radio_effects& radios = learned.radios();
        const double frequency = radios.frequency + radios.ramp * preamble.size() / 2;
        d_rays.sound({ d_found.start, frequency }, preamble.data(), learned.gain());
        finder = model::rays;
    }
    if (finder == model::taps) {
        taps().begin(part);
        taps().describe(result);
    } else {
        if (by_fading || d_latest == model::fading)
            d_rays.rewind(part);
        d_rays.describe(result);
    }
    if (by_fading)
        fading().describe(result);
    else if (d_antennas.branches() == 1)
        d_antennas.learn({ result.snr_db });
    d_antennas.describe(result);
}

} // namespace gr::ddwave
