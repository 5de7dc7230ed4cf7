// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/block_channel.h"
#include "dsp/fft.h"
#include "dsp/require.h"
#include "waveform/prefix.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t max_values = std::size_t(1) << 25; // half a gigabyte

//! Calls visit(q, (q - lag) mod n) for each q below n.
template <class Visit>
void along(int lag, int n, Visit visit)
{
    const int turn = floor_mod(lag, n);
    for (int q = 0; q < turn; ++q)
        visit(q, q - turn + n);
    for (int q = turn; q < n; ++q)
        visit(q, q - turn);
}

std::vector<cd>& diagonal_at(diagonals& matrix, int lag, int n)
{
    std::vector<cd>& values = matrix[lag];
    require(matrix.size() * n <= max_values,
            "the channel has too many taps for n={}; taps * n may be {} at most", n,
            max_values);
    values.resize(n);
    return values;
}

} // namespace

block_channel::block_channel(const waveform& w,
                             const std::vector<path>& paths,
                             std::int64_t start,
                             std::optional<int> cp_len,
                             pulse shape)
    : d_n(w.n())
{
    check_paths(paths);
    const std::vector<cd> amplitudes = amplitudes_at(paths, start);
    for (const auto& group : group_by(paths, &path::delay)) {
        std::vector<cd> curve(d_n);
        for (const std::size_t p : group) {
            const cd step = phasor(paths[p].doppler);
            // In runs, so that each product need not wait for the last.
            constexpr int run = 32;
            cd first = amplitudes[p] * phasor(-paths[p].doppler * paths[p].delay);
            cd turns[run + 1] = { 1 };
            for (int k = 1; k <= run; ++k)
                turns[k] = turns[k - 1] * step;
            for (int q = 0; q < d_n; q += run, first *= turns[run])
                for (int k = 0; k < std::min(run, d_n - q); ++k)
                    curve[q + k] += first * turns[k];
        }
        const delay_filter filter = shape(paths[group[0]].delay);
        for (int lag = filter.first; lag <= filter.last(); ++lag) {
            cd* tap = diagonal_at(d_taps, lag, d_n).data();
            for (int q = 0; q < d_n; ++q)
                tap[q] += double(filter.taps[lag - filter.first]) * curve[q];
        }
    }
    fold(w, cp_len);
}

block_channel::block_channel(const waveform& w, diagonals taps, int cp_len)
    : d_n(w.n()), d_taps(std::move(taps))
{
    fold(w, cp_len);
}

void block_channel::fold(const waveform& w, std::optional<int> cp_len)
{
    for (auto& [lag, tap] : d_taps)
        for (int q = 0; q < d_n; ++q) {
            const int source = q - lag;
            if (cp_len && (source < -*cp_len || source >= d_n)) {
                d_stray += std::norm(tap[q]) / d_n;
                tap[q] = 0;
            } else if (source < 0 || source >= d_n) {
                tap[q] *= continuation(w, source);
            }
            d_power += std::norm(tap[q]) / d_n;
        }
}

void block_channel::stack(block_channel other, double factor)
{
    for (auto& entry : other.d_taps)
        for (cd& value : entry.second)
            value *= factor;
    d_below.push_back(std::move(other.d_taps));
    d_power += factor * factor * other.d_power;
    d_stray += (factor * factor * other.d_stray - d_stray) / (1 + d_below.size());
}

std::vector<cd> block_channel::residual(const cf* y, const cf* x) const
{
    std::vector<cd> rest(y, y + rows());
    for (std::size_t a = 0; a <= d_below.size(); ++a)
        for (const auto& entry : antenna(a))
            along(entry.first, d_n,
                  [&, tap = entry.second.data(), own = &rest[a * d_n]](
                      int q, int source) { own[q] -= tap[q] * cd(x[source]); });
    return rest;
}

std::vector<cd> block_channel::adjoint(const std::vector<cd>& y) const
{
    std::vector<cd> x(d_n);
    for (std::size_t a = 0; a <= d_below.size(); ++a)
        for (const auto& entry : antenna(a))
            along(entry.first, d_n,
                  [&, tap = entry.second.data(), own = &y[a * d_n]](int q, int source) {
                      x[source] += std::conj(tap[q]) * own[q];
                  });
    return x;
}

diagonals block_channel::gram() const
{
    diagonals products;
    for (std::size_t i = 0; i <= d_below.size(); ++i)
        for (auto early = antenna(i).begin(); early != antenna(i).end(); ++early)
            for (auto late = early; late != antenna(i).end(); ++late) {
                cd* sum = diagonal_at(products, late->first - early->first, d_n).data();
                const cd *a = early->second.data(), *b = late->second.data();
                along(early->first, d_n,
                      [&](int q, int row) { sum[row] += std::conj(a[q]) * b[q]; });
            }
    return products;
}

std::vector<cd> symbol_gains(const waveform& w, const diagonals& matrix)
{
    const int d = w.d(), m = w.m();
    std::vector<cd> c, by_delay(w.n());
    for (int j = 0; j < m; ++j)
        c.push_back(w.chirp(j));
    for (const auto& [lag, values] : matrix) {
        if (lag % d != 0)
            continue;
        cd* sum = &by_delay[floor_mod(w.inverse() ? -lag / d : lag / d, m) * d];
        along(lag / d, m, [&, entries = values.data()](int j, int source) {
            const cd turn = std::conj(c[j]) * c[source] / double(m);
            for (int rho = 0; rho < d; ++rho)
                sum[rho] += turn * entries[j * d + rho];
        });
    }
    backward_fft(by_delay, m, d);
    return by_delay;
}

std::vector<double> symbol_energies(const waveform& w, const diagonals& gram)
{
    // The mirror of each diagonal but the main one adds its conjugate.
    const std::vector<cd> half = symbol_gains(w, gram);
    const std::vector<cd> main = symbol_gains(w, { *gram.begin() });
    std::vector<double> energies;
    for (int k = 0; k < w.n(); ++k)
        energies.push_back(std::max(2 * half[k].real() - main[k].real(), 0.0));
    return energies;
}

} // namespace gr::ddwave
