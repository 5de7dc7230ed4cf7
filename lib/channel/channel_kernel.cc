// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_kernel.h"
#include "dsp/simd.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

//! Always kept, so that a delay raised up to this while running finds its samples.
constexpr std::size_t min_history = 8192;
constexpr std::size_t tile = fading::tile;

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
    d_groups = group_taps(paths);
    d_paths = paths;
    int earliest = 0, latest = 0;
    for (const tap_group& group : d_groups) {
        earliest = std::min(earliest, group.filter.first);
        latest = std::max(latest, group.filter.last());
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

        for (tap_group& group : d_groups) {
            const auto& taps = group.filter.taps;
            const cf* delayed = now - group.filter.first;
            if (taps.size() > 1) {
                vector.fir(d_delayed.data(), delayed, taps.data(), taps.size(), false,
                           part);
                delayed = d_delayed.data();
            }
            group.gain(d_q, d_gain.data(), part);
            if (&group == &d_groups.front())
                vector.multiply(y, delayed, d_gain.data(), part);
            else
                vector.multiply_add(y, d_gain.data(), delayed, part);
        }
        if (d_noise_voltage > 0)
            vector.add_noise(y, d_noise_voltage, d_seed, d_q, part);

        x += part, y += part, d_q += part, d_now += part;
        known -= part, count -= part;
    }
}

} // namespace gr::ddwave
