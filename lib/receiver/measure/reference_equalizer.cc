// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/measure/reference_equalizer.h"
#include "equalizer/exact_detector.h"
#include "waveform/prefix.h"

namespace gr::ddwave {
namespace {

constexpr double negligible = 0.002; // of the noise: such a tap is left out
constexpr int tried_blocks = 4;      // on which the common Doppler is chosen

double energy_of(const std::vector<cd>& values)
{
    double sum = 0;
    for (const cd value : values)
        sum += std::norm(value);
    return sum;
}

} // namespace

reference_equalizer::reference_equalizer(const measured_channel& channel,
                                         const frame_layout& layout,
                                         const waveform& wave,
                                         int first,
                                         int last)
    : d_channel(channel),
      d_layout(layout),
      d_wave(wave),
      d_heard(channel.replay()),
      d_demodulate(wave, planning::quick)
{
    place_window();
    choose_doppler(first, last);
}

//! Where the taps hear least of the neighbouring blocks.
void reference_equalizer::place_window()
{
    const int strongest = std::lround(d_channel.statistics().strongest_delay);
    const int latest = std::min(strongest, heard_after), cp_len = d_layout.cp_len;
    const std::vector<int>& lags = d_channel.lags();
    const Eigen::VectorXd& powers = d_channel.tap_powers();
    double least = INFINITY;
    for (int window = latest; window >= std::min(strongest - cp_len, latest); --window) {
        double stray = 0;
        for (std::size_t i = 0; i < lags.size(); ++i)
            stray +=
                powers[i] * std::max({ 0, window - lags[i], lags[i] - window - cp_len });
        if (stray < least)
            least = stray, d_window = window;
    }
    d_lead = strongest - d_window;
}

//! The Doppler that, taken off all paths, leaves one tap the most.
void reference_equalizer::choose_doppler(int first, int last)
{
    const tap_statistics& found = d_channel.statistics();
    const double step = 0.1 / d_layout.n;
    double best = found.peak_doppler;
    if (found.doppler_spread > step / 100) {
        std::vector<block_channel> channels;
        const int count = std::min(tried_blocks, last - first);
        for (int i = 0; i < count; ++i)
            channels.push_back(
                channel_of(first + (2 * i + 1) * (last - first) / (2 * count)));
        const auto kept = [&](double doppler) {
            const std::vector<cd> factors = alignment(doppler);
            double sum = 0;
            for (const block_channel& channel : channels)
                sum += energy_of(gains(channel, factors));
            return sum;
        };
        double most = kept(best);
        const auto try_at = [&](double doppler) {
            if (const double power = kept(doppler); power > most)
                most = power, best = doppler;
        };
        try_at(found.mean_doppler);
        try_at(best +
               step * std::clamp(summit(kept(best - step), most, kept(best + step)), -2.,
                                 2.));
    }
    d_alignment = alignment(best);
}

block_channel reference_equalizer::channel_of(int block) const
{
    const std::vector<int>& lags = d_channel.lags();
    const int n = d_layout.n;
    samples values(lags.size() * n);
    d_channel.taps(d_layout.body_start(block) + d_window, n, values.data(), n);
    const Eigen::VectorXd& powers = d_channel.tap_powers();
    const double faintest =
        std::min(negligible * std::max(d_channel.noise_power(), d_channel.noise_floor()),
                 powers.maxCoeff());
    diagonals taps;
    for (std::size_t i = 0; i < lags.size(); ++i)
        if (powers[i] >= faintest)
            taps[lags[i] - d_window].assign(&values[i * n], &values[i * n] + n);
    return { d_wave, std::move(taps), d_layout.cp_len };
}

//! Sample i of a window, times factor i, is sample i - lead of the block, modulo n, as
//! the strongest path brings it and without \p doppler.
std::vector<cd> reference_equalizer::alignment(double doppler) const
{
    std::vector<cd> factors(d_layout.n);
    const cd step = phasor(-doppler);
    cd turn = 1;
    for (int i = 0; i < d_layout.n; ++i, turn *= step)
        factors[i] =
            i < d_lead ? turn * std::conj(continuation(d_wave, i - d_lead)) : turn;
    return factors;
}

std::vector<cd> reference_equalizer::gains(const block_channel& channel,
                                           const std::vector<cd>& factors) const
{
    const int n = d_layout.n;
    diagonals aligned;
    for (const auto& [lag, tap] : channel.taps())
        if ((lag - d_lead) % d_wave.d() == 0) {
            std::vector<cd>& row = aligned[lag - d_lead] = tap;
            for (int i = 0; i < n; ++i)
                row[i] *= factors[i];
            std::rotate(row.begin(), row.begin() + d_lead % n, row.end());
        }
    return symbol_gains(d_wave, aligned);
}

void reference_equalizer::equalize(std::deque<reference_equalizer>& antennas,
                                   int block,
                                   bool lmmse,
                                   cf* symbols)
{
    const reference_equalizer& first = antennas[0];
    const int n = first.d_layout.n;
    std::optional<block_channel> stacked;
    samples heard, work(n), z(n);
    std::vector<cd> sum(n);
    std::vector<double> power(n, 1e-12);
    for (reference_equalizer& each : antennas) {
        const cf* y = &each.d_heard[each.d_layout.body_start(block) + each.d_window];
        block_channel channel = each.channel_of(block);
        const std::vector<cd> g = each.gains(channel, each.d_alignment);
        each.d_kept += energy_of(g) / n;
        each.d_power += channel.power() + channel.stray();

        // This gives it the first one's noise.
        const double weight =
            first.d_channel.noise_power() / each.d_channel.noise_power();
        if (lmmse) {
            heard.resize(heard.size() + n);
            simd().scale(&heard[heard.size() - n], y, std::sqrt(weight), n);
            if (stacked)
                stacked->stack(std::move(channel), std::sqrt(weight));
            else
                stacked = std::move(channel);
            continue;
        }
        for (int i = 0; i < n; ++i)
            work[floor_mod(i - each.d_lead, n)] = y[i] * cf(each.d_alignment[i]);
        each.d_demodulate(work.data(), z.data());
        for (int k = 0; k < n; ++k) {
            sum[k] += weight * std::conj(g[k]) * cd(z[k]);
            power[k] += weight * std::norm(g[k]);
        }
    }
    if (lmmse)
        exact_detector(first.d_wave, std::move(*stacked),
                       std::sqrt(first.d_channel.noise_power()))
            .lmmse(heard.data(), work.data(), symbols);
    else
        for (int k = 0; k < n; ++k)
            symbols[k] = cf(sum[k] / power[k]);
    simd().sanitize(symbols, symbols, n);
}

} // namespace gr::ddwave
