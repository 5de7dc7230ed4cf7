// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/rays/ray_model.h"
#include "estimation/front/spatial.h"

namespace gr::ddwave {
namespace {

// Shares of the power that may leak without changing a decision. The header is sent three
// times over at rate 1/2; for a payload, this is of the squared distance to a boundary.
constexpr double header_bears = 0.15, payload_bears = 0.004;

constexpr int most_clock_passes = 3;
constexpr double settled_drift = 0.1; // symbols over the preamble: first order holds

} // namespace

ray_model::ray_model(sample_history& history, const frame_layout& layout, int sps)
    : d_history(history),
      d_layout(layout),
      d_sps(sps),
      d_filter(history, sps, pulse_reach),
      d_estimator(layout),
      d_blocks(layout, d_filter, sps)
{
}

std::int64_t ray_model::needs(const detection& found) const
{
    return found.start.floor() + d_layout.preamble.size() * d_sps + d_filter.margin();
}

float ray_model::normalize()
{
    const float gain = to_unit_power(d_estimator.input(), d_estimator.length());
    return gain > 0 ? gain : 1;
}

void ray_model::sound(const detection& found,
                      std::size_t most_paths,
                      bool may_yield,
                      bool may_crowd)
{
    const std::size_t length = d_layout.preamble.size(), used = d_estimator.length();
    front_end front;
    front.dc =
        simd().mean(d_history.view(found.start.floor(), length * d_sps), length * d_sps);
    front.frequency = found.frequency;
    front.in_phase = found.start + (length - 1) / 2.0 * d_sps;
    d_filter.tune(front);

    // The estimator takes the clock to first order, which a long preamble outgrows.
    sounding& sounded = d_estimator.result();
    sounded.stretch = 0;
    for (int pass = 0; pass < most_clock_passes; ++pass) {
        const double stretch = sounded.stretch;
        d_filter(front.in_phase + (1 - double(used)) / 2 * (1 + stretch) * d_sps, stretch,
                 d_estimator.input(), used);
        front.gain = normalize();
        d_estimator(-front.frequency, most_paths, may_yield, may_crowd);
        sounded.stretch =
            std::clamp(stretch + sounded.stretch, -max_stretch, max_stretch);
        if (std::abs(sounded.stretch - stretch) * length < settled_drift || unfinished())
            break;
    }
    adopt(found, front);
}

void ray_model::sound(const detection& found, const cf* preamble, float gain)
{
    std::copy_n(preamble + d_layout.guard, d_estimator.length(), d_estimator.input());
    const front_end front{ 0, found.frequency, found.start, gain * normalize() };
    d_estimator(-front.frequency, max_found_paths);
    adopt(found, front);
}

void ray_model::adopt(const detection& found, front_end front)
{
    const sounding& sounded = d_estimator.result();
    d_noise = sounded.noise;
    const auto anchor =
        std::max_element(sounded.paths.begin(), sounded.paths.end(), weaker);
    front.dc += cf(sounded.dc) / front.gain;
    front.frequency += anchor->doppler;
    d_filter.tune(front);
    d_anchor = anchor - sounded.paths.begin();
    d_origin = found.start + anchor->delay * d_sps;
    d_blocks.start(sounded, d_anchor, d_origin);
    d_block = 0;
}

void ray_model::rewind(const section& part)
{
    d_blocks.start(d_estimator.result(), d_anchor, d_origin);
    expect(part);
}

std::optional<path> ray_model::only_ray() const
{
    const tracker& rays = d_blocks.channel();
    if (rays.paths().size() > 1 || rays.fading())
        return {};
    return rays.paths()[0];
}

bool ray_model::crowded() const
{
    return ddwave::crowded(d_blocks.channel().paths(), d_estimator.length());
}

void ray_model::begin(const section& part)
{
    d_wanted = part;
    expect(d_block < part.first ? header_section(d_layout, header_iterations) : part);
}

void ray_model::expect(const section& part)
{
    d_part = part;
    const frame_header& mode = part.mode;
    const constellation& points = constellation::of(mode.modulation);
    const double harmless =
        part.is_header() ? header_bears : payload_bears * points.unit() * points.unit();
    d_blocks.expect(d_kernels(d_layout.n, mode.d, mode.beta, d_layout.cp_len),
                    mode.modulation, part.iterations, harmless);
    d_snr.resize((part.last - part.first) * d_layout.data_places.size());
    d_summed = 1;
    d_power = d_blocks.power(), d_leaked = d_blocks.leaked();
}

bool ray_model::step(reading& result)
{
    if (d_block < d_wanted.first) { // another model read the header
        d_blocks.receive(d_block++);
        if (d_block == d_wanted.first)
            expect(d_wanted);
        return false;
    }
    if (d_block == d_part.first)
        result.symbols.reserve(d_snr.size());
    result.iterations = std::max(result.iterations, d_blocks.receive(d_block++));
    d_power += d_blocks.power();
    d_leaked += d_blocks.leaked();
    ++d_summed;
    keep_block(result);
    return d_block >= d_part.last;
}

void ray_model::keep_block(reading& result)
{
    const std::size_t done = result.symbols.size();
    result.symbols.resize(done + d_layout.data_places.size());
    gather(d_blocks.symbols(), d_layout.data_places, &result.symbols[done]);
    gather(d_blocks.snr(), d_layout.data_places, &d_snr[done]);
}

void ray_model::review(const samples& guess, reading& result)
{
    result.symbols.clear();
    d_blocks.review(d_part.first, d_part.last, guess, [&] { keep_block(result); });
}

void ray_model::describe(reception& result)
{
    const double power = std::max(d_power, 1e-12);
    result.model = reception::channel::rays;
    result.position = (d_origin + 0.5).floor() - pulse_reach * d_sps;
    result.snr_db = decibels(power / d_summed / d_noise);
    result.leakage = std::min(d_leaked / power, 1.0);
    result.clock_offset_ppm = 1e6 * d_blocks.channel().stretch();
    describe_paths(d_blocks.channel().paths(), d_filter.tuning().gain,
                   d_filter.tuning().frequency, result);
}

} // namespace gr::ddwave
