// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/prospects.h"
#include "coding/crc.h"

#include <Eigen/Core>

#include <numeric>
#include <utility>

namespace gr::ddwave {

double information_in(const llr_vector& llrs)
{
    constexpr std::size_t probes = 2048;
    std::size_t step = llrs.size() / probes + 1;
    while (std::gcd(step, 6) != 1) // so that it meets each bit of a symbol
        ++step;
    const Eigen::ArrayXf size =
        Eigen::ArrayXf::Map(llrs.data(), llrs.size() / step, Eigen::InnerStride<>(step))
            .abs()
            .min(30);
    if (size.size() == 0)
        return 0;
    const Eigen::ArrayXf odds = (-size).exp();
    return 1 - ((1 + odds).log() + size * odds / (1 + odds)).mean() / std::log(2);
}

double capacity(double snr, modulation kind)
{
    // A smooth minimum of Shannon's bound and the symbol's bits. BPSK is half of QPSK.
    const bool bpsk = kind == modulation::bpsk;
    const int bits = bpsk ? 2 : bits_per_symbol(kind);
    snr *= bpsk ? 2 : bits == 2 ? 1 : bits == 4 ? 0.9 : 0.83; // a square is no Gaussian
    const auto inverse_cube = [](double x) { return 1 / (x * x * x); };
    const double full = inverse_cube(1 << bits);
    return std::log2((1 + full) / (inverse_cube(1 + snr) + full)) / (3 * bits);
}

double needed_information(const frame_header& mode, std::size_t room)
{
    // What a code needs beyond its rate, over rate (1 - rate); and what luck makes up
    // for, over the square root of the length.
    const double gap = is_ldpc(mode.code) ? 0.15 : 0.45, luck = 1.5;
    const double rate = 8.0 * (mode.length + crc_bytes) / room;
    return std::max(rate + gap * rate * (1 - rate) - luck / std::sqrt(room), rate / 2);
}

prospects::prospects(const frame_header& mode, std::size_t room)
    : d_needed(needed_information(mode, room))
{
}

void prospects::hear(const llr_vector& llrs)
{
    d_held[2] = std::exchange(d_held[1], std::exchange(d_held[0], information_in(llrs)));
    ++d_rounds;
}

bool prospects::hopeless(double most)
{
    // Shares of what is needed. Of bursts that were read in the end, on EVA at up to 4
    // bins, hardly one had a bound below 1, and the slowest to rise gained 0.02 a round.
    constexpr double least_bound = 0.95, near = 0.9, near_at_first = 0.8;
    constexpr double rounds_ahead = 10;

    const double held = d_held[0], rise = std::max(held - d_held[2], 0.0) / 2;
    const bool stalled = d_rounds > 2 && held + rounds_ahead * rise < near * d_needed;
    d_too_weak = most < least_bound * d_needed &&
                 held < (d_rounds > 1 ? near : near_at_first) * d_needed;
    return d_too_weak || stalled;
}

} // namespace gr::ddwave
