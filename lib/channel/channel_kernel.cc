// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_kernel.h"
#include "dsp/require.h"
#include "dsp/tone.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

//! Always kept, so that a delay raised up to this while running finds its samples.
constexpr std::size_t min_history = 8192;
constexpr std::size_t tile = fading::tile;

//! exp(i pi rate q^2), as a tone for the tile's first q times a chirp that all share.
tiled_gain sweep_of(double rate)
{
    samples chirp;
    for (std::size_t i = 0; i < tile; ++i)
        chirp.emplace_back(phasor_at(rate / 2, i * i));
    return tiled_gain([rate, chirp](std::int64_t q, cf* out) {
        const double half = rate / 2 * q, error = std::fma(rate / 2, q, -half);
        const cd first = phasor_at(half, q) * phasor_at(error, q);
        tone(out, first, product_mod(rate, q, 1), tile);
        simd().multiply(out, out, chirp.data(), tile);
    });
}

} // namespace

channel_kernel::channel_kernel(const std::vector<path>& paths,
                               double noise_voltage,
                               std::uint64_t seed,
                               std::int64_t start)
    : d_seed(seed), d_q(start), d_gain(tile), d_delayed(tile)
{
    check_start(start);
    set_paths(paths);
    set_noise_voltage(noise_voltage);
}

void channel_kernel::set_paths(const std::vector<path>& paths)
{
    check_paths(paths);
    std::vector<delay_filter> filters;
    d_fadings.clear(), d_replays.clear();
    for (tap_group& group : group_taps(paths)) {
        filters.push_back(std::move(group.filter));
        d_fadings.push_back(std::move(group.gain));
    }
    d_paths = paths;
    d_period = 0;
    set_filters(std::move(filters));
}

void channel_kernel::set_trace(const tap_trace& trace)
{
    std::vector<delay_filter> filters;
    d_paths.clear(), d_fadings.clear(), d_replays.clear();
    const auto shared = std::make_shared<tap_trace>(trace);
    for (const double delay : trace.delays()) {
        d_replays.emplace_back([shared, p = filters.size()](std::int64_t q, cf* out) {
            shared->gains(p, q, out, tile);
        });
        filters.push_back(interpolator(delay));
    }
    d_period = trace.snapshots() > 1 ? trace.length() : 0;
    set_filters(std::move(filters));
}

void channel_kernel::set_doppler_rate(double rate)
{
    require(
        std::abs(rate) <= 1,
        "doppler_rate={} must be from -1 to 1 cycles per sample squared; divide hertz "
        "per second by the square of the sample rate",
        rate);
    d_doppler_rate = rate;
    d_sweep = rate == 0 ? std::nullopt : std::optional(sweep_of(rate));
}

void channel_kernel::set_filters(std::vector<delay_filter> filters)
{
    d_filters = std::move(filters);
    int earliest = 0, latest = 0;
    for (const delay_filter& filter : d_filters) {
        earliest = std::min(earliest, filter.first);
        latest = std::max(latest, filter.last());
    }
    d_lookahead = -earliest;
    keep_history(std::max<std::size_t>(latest, min_history));
}

void channel_kernel::set_noise_voltage(double noise_voltage)
{
    check_noise(noise_voltage);
    d_noise_voltage = noise_voltage;
}

void channel_kernel::keep_history(std::size_t length)
{
    if (length <= d_kept)
        return;
    samples input(4 * length);
    std::copy_n(d_input.begin() + (d_now - d_kept), d_kept,
                input.begin() + (length - d_kept));
    d_input.swap(input);
    d_now = d_kept = length;
}

const cf* channel_kernel::gain(std::size_t tap, std::size_t count)
{
    if (d_fadings.empty())
        return d_replays[tap].at(d_q);
    d_fadings[tap](d_q, d_gain.data(), count);
    return d_gain.data();
}

void channel_kernel::operator()(const cf* x, std::size_t known, cf* y, std::size_t count)
{
    const simd_kernels& vector = simd();
    while (count > 0) {
        const std::size_t part = std::min<std::size_t>(count, tile - d_q % tile);
        const std::size_t needed = part + d_lookahead;
        if (d_now + needed > d_input.size()) {
            std::copy_n(&d_input[d_now - d_kept], d_kept, d_input.begin());
            d_now = d_kept;
        }
        cf* now = &d_input[d_now];
        std::fill(std::copy_n(x, std::min(needed, known), now), now + needed, 0);

        for (std::size_t tap = 0; tap < d_filters.size(); ++tap) {
            const auto& taps = d_filters[tap].taps;
            const cf* delayed = now - d_filters[tap].first;
            if (taps.size() > 1) {
                vector.fir(d_delayed.data(), delayed, taps.data(), taps.size(), false,
                           part);
                delayed = d_delayed.data();
            }
            if (tap == 0)
                vector.multiply(y, delayed, gain(tap, part), part);
            else
                vector.multiply_add(y, gain(tap, part), delayed, part);
        }
        if (d_sweep)
            vector.multiply(y, y, d_sweep->at(d_q), part);
        if (d_noise_voltage > 0)
            vector.add_noise(y, d_noise_voltage, d_seed, d_q, part);

        x += part, y += part, d_q += part, d_now += part;
        known -= part, count -= part;
    }
}

} // namespace gr::ddwave
