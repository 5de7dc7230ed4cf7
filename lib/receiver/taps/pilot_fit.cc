// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/taps/pilot_fit.h"
#include "dsp/tone.h"

namespace gr::ddwave {
namespace {

// A tap in a fade will rise. Its slope shows that, over this many times the preamble's
// length; and so do its neighbours, by this share of their power.
constexpr double slope_weight = 4, neighbour_share = 0.25;

constexpr double rounding = 1e-5; // of the diagonal, so that single precision holds

} // namespace

pilot_fit::pilot_fit(const frame_layout& layout)
    : d_layout(layout), d_roots(layout.n), d_left(layout.pilot_places.size())
{
    tone(d_roots.data(), 1, 1.0 / layout.n, layout.n);
}

void pilot_fit::start(const tap_sounding& taps, int lead, double noise, double change)
{
    d_taps = &taps;
    d_lead = lead, d_noise = noise, d_change = change;
    d_prepared = false;
}

void pilot_fit::prepare()
{
    const std::vector<int>&lags = d_taps->lags, &pilots = d_layout.pilot_places;
    const std::size_t count = lags.size();
    const auto power = [&](int lag) {
        return std::abs(lag) > d_taps->reach
                   ? 0
                   : std::norm(d_taps->gain(0, lag)) +
                         slope_weight * std::norm(d_taps->gain(1, lag));
    };
    d_places.clear(), d_rows.clear();
    d_signatures.resize(count * pilots.size());
    d_factor.resize(count * count);
    d_taps_change.resize(count);
    for (std::size_t a = 0; a < count; ++a) {
        d_places.push_back(floor_mod(lags[a] + d_lead, d_layout.n));
        cf* signature = &d_signatures[a * pilots.size()];
        for (std::size_t i = 0; i < pilots.size(); ++i)
            signature[i] = d_roots[d_places[a] * pilots[i] % d_layout.n];
        d_rows.push_back(signature);

        // Row a of the factor is kept conjugated, which makes each sum a plain dot
        // product.
        cf* row = &d_factor[a * count];
        simd().dots(row, d_rows.data(), a, signature, pilots.size());
        for (std::size_t b = 0; b < a; ++b)
            row[b] = (row[b] - simd().dot(&d_factor[b * count], row, b)) *
                     d_factor[b * count + b].real();
        const double prior =
            d_change * (power(lags[a]) +
                        neighbour_share * (power(lags[a] - 1) + power(lags[a] + 1)));
        const double least = d_noise / (prior + 1e-12) + rounding * pilots.size();
        row[a] =
            1 /
            std::sqrt(least + std::max(1.0 * pilots.size() - simd().energy(row, a), 0.0));
    }
    d_prepared = true;
}

double pilot_fit::operator()(const cf* errors, cf* response)
{
    if (!d_prepared)
        prepare();
    const simd_kernels& vector = simd();
    const std::size_t count = d_rows.size(), pilots = d_left.size();
    cf* x = d_taps_change.data();
    vector.dots(x, d_rows.data(), count, errors, pilots);
    for (std::size_t a = 0; a < count; ++a)
        x[a] = (x[a] - vector.dot(&d_factor[a * count], x, a)) *
               d_factor[a * count + a].real();
    for (std::size_t a = count; a-- > 0;) {
        x[a] *= d_factor[a * count + a].real();
        vector.add_scaled(x, x, &d_factor[a * count], -x[a], a);
    }
    vector.sanitize(x, x, count);
    for (std::size_t a = 0; a < count; ++a)
        response[d_places[a]] += x[a];
    vector.combine(d_left.data(), d_rows.data(), x, count, pilots);
    vector.add_scaled(d_left.data(), errors, d_left.data(), -1, pilots);
    return vector.energy(d_left.data(), pilots) / pilots;
}

} // namespace gr::ddwave
