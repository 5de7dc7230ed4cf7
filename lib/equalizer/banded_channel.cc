// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/banded_channel.h"
#include "dsp/require.h"
#include "dsp/simd.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

constexpr std::size_t max_values = std::size_t(1) << 26; // half a gigabyte

} // namespace

banded_channel::banded_channel(const waveform& w,
                               int cp_len,
                               std::vector<delay_filter> filters)
    : d_n(w.n()), d_cp_len(cp_len), d_prefix(w, cp_len), d_folded(cp_len + d_n)
{
    std::map<int, std::vector<std::size_t>> filters_at;
    for (std::size_t i = 0; i < filters.size(); ++i)
        for (int lag = filters[i].first; lag <= filters[i].last(); ++lag)
            filters_at[lag].push_back(i);
    require((filters_at.size() + filters.size()) * d_n <= max_values,
            "iterating on {} delays with {} taps at n={} needs too much memory; "
            "(delays + taps) * n may be {} at most",
            filters.size(), filters_at.size(), d_n, max_values);

    const int reach = std::max(-filters_at.begin()->first, filters_at.rbegin()->first);
    const int margin = (reach + cp_len + 7) / 8 * 8;
    d_curves.resize(filters.size() * d_n);
    d_x.resize(d_n + 2 * margin);
    d_y.resize(d_n + 2 * margin);
    d_x_body = d_x.data() + margin;
    d_y_body = d_y.data() + margin;

    std::vector<int> lags;
    for (const auto& [lag, members] : filters_at) {
        band b{ lag, {}, {} };
        for (const std::size_t i : members) {
            b.curves.push_back(curve(i));
            b.taps.push_back(filters[i].taps[lag - filters[i].first]);
        }
        lags.push_back(lag);
        d_bands.push_back(std::move(b));
    }
    d_matrix.reshape(lags, 0, d_n, -cp_len, cp_len + d_n);
}

void banded_channel::assemble(double faintest)
{
    d_used.clear();
    d_power = d_stray = 0;
    for (std::size_t i = 0; i < d_bands.size(); ++i) {
        const band& b = d_bands[i];
        cf* values = d_matrix.band(i);
        simd().combine(values, b.curves.data(), b.taps.data(), b.taps.size(), d_n);
        const double power = simd().energy(values, d_n) / d_n;
        if (power < faintest && (!d_used.empty() || i + 1 < d_bands.size())) {
            d_stray += power;
            continue;
        }
        d_used.push_back(i);
        d_power += power;
        const int early = std::clamp(b.lag - d_cp_len, 0, d_n);
        const int late = std::clamp(-b.lag, 0, d_n);
        d_stray += simd().energy(values, early) / d_n;
        d_stray += simd().energy(values + d_n - late, late) / d_n;
    }
    d_matrix.use(d_used);
}

//! For a short time the channel is a filter, and LMMSE acts on each frequency by itself.
double banded_channel::spread_error(double noise)
{
    constexpr int times = 16, frequencies = 32;
    static const samples turns = [] {
        samples made(frequencies * frequencies);
        for (int i = 0; i < frequencies * frequencies; ++i)
            made[i] =
                cf(phasor(-double(i / frequencies * (i % frequencies)) / frequencies));
        return made;
    }();
    std::vector<const cf*> rows;
    for (const std::size_t i : d_used)
        rows.push_back(&turns[floor_mod(d_bands[i].lag, frequencies) * frequencies]);
    std::vector<cf> gains(rows.size());
    cf response[frequencies];
    float sum = 0;
    for (int t = 0; t < times; ++t) {
        for (std::size_t i = 0; i < rows.size(); ++i)
            gains[i] = d_matrix.band(d_used[i])[(2 * t + 1) * d_n / (2 * times)];
        simd().combine(response, rows.data(), gains.data(), rows.size(), frequencies);
        for (const cf value : response)
            sum += 1 / (1 + std::norm(value) / float(noise));
    }
    return sum / (times * frequencies);
}

void banded_channel::apply(const cf* x, cf* y)
{
    std::copy_n(x, d_n, d_x_body);
    d_prefix.fill(d_x_body);
    d_matrix.apply(d_x_body - d_cp_len, y);
}

void banded_channel::adjoint(const cf* y, cf* x)
{
    std::copy_n(y, d_n, d_y_body);
    d_matrix.adjoint(d_y_body, d_folded.data());
    d_prefix.fold(&d_folded[d_cp_len]);
    std::copy_n(&d_folded[d_cp_len], d_n, x);
}

} // namespace gr::ddwave
