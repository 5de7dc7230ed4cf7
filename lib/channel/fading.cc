// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading.h"
#include "dsp/tone.h"

namespace gr::ddwave {
namespace {

constexpr int half = fading::tile / 2;
constexpr int tiles_per_anchor = 64; // then phases are computed afresh
constexpr double max_turn = 2.5;     // radians in half a tile; past it floats cancel

//! The Taylor terms that give exp(i x) to -130 dB.
std::size_t terms_for(double x)
{
    std::size_t terms = 1;
    for (double error = x; error > 3e-7; error *= x / terms)
        ++terms;
    return terms;
}

} // namespace

fading::fading(const std::vector<path>& paths)
{
    double turn = 0;
    for (const path& p : paths) {
        const cd gain = p.gain * phasor(-product_mod(p.doppler, p.delay, 1));
        d_rotors.push_back({ p.doppler, gain, phasor_at(p.doppler, tile), 0 });
        turn = std::max(turn, 2 * pi * std::abs(p.doppler) * half);
    }
    if (turn < max_turn && terms_for(turn) <= 2 * paths.size()) {
        d_moments.resize(terms_for(turn));
        d_weights.resize(d_moments.size());
        return;
    }
    for (const path& p : paths) {
        d_tables.emplace_back(tile);
        tone(d_tables.back().data(), phasor_at(p.doppler, -half), p.doppler, tile);
    }
    d_weights.resize(paths.size());
    d_rows.resize(paths.size());
}

void fading::enter(std::int64_t number)
{
    const std::int64_t anchor = number - floor_mod(number, tiles_per_anchor);
    if (d_tile < anchor || d_tile > number) {
        for (rotor& r : d_rotors)
            r.value = r.gain * phasor_at(r.doppler, anchor * tile + half);
        d_tile = anchor;
    }
    for (; d_tile < number; ++d_tile)
        for (rotor& r : d_rotors)
            r.value *= r.step;

    if (!d_tables.empty()) {
        for (std::size_t p = 0; p < d_rotors.size(); ++p)
            d_weights[p] = cf(d_rotors[p].value);
        return;
    }
    std::fill(d_moments.begin(), d_moments.end(), 0);
    for (const rotor& r : d_rotors) {
        cd term = r.value;
        for (cd& moment : d_moments) {
            moment += term;
            term *= 2 * pi * half * r.doppler;
        }
    }
    cd factor = 1; // i^k / k!
    for (std::size_t k = 0; k < d_moments.size(); factor *= cd(0, 1.0 / ++k))
        d_weights[k] = cf(factor * d_moments[k]);
}

void fading::operator()(std::int64_t first, cf* out, std::size_t count)
{
    while (count > 0) {
        if (first / tile != d_tile)
            enter(first / tile);
        const int at = first % tile;
        const std::size_t part = std::min<std::size_t>(count, tile - at);
        if (d_tables.empty()) {
            const float time = float(at - half) / half;
            simd().polynomial(out, d_weights.data(), d_weights.size(), time, 1.f / half,
                              part);
        } else {
            for (std::size_t p = 0; p < d_tables.size(); ++p)
                d_rows[p] = d_tables[p].data() + at;
            simd().combine(out, d_rows.data(), d_weights.data(), d_rows.size(), part);
        }
        first += part;
        out += part;
        count -= part;
    }
}

std::vector<tap_group> group_taps(const std::vector<path>& paths, pulse shape)
{
    std::vector<tap_group> groups;
    for (const auto& indices : group_by(paths, &path::delay)) {
        std::vector<path> members;
        for (const std::size_t p : indices)
            members.push_back(paths[p]);
        groups.push_back({ shape(members[0].delay), fading(members) });
    }
    return groups;
}

} // namespace gr::ddwave
