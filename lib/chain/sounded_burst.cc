// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain/sounded_burst.h"
#include "coding/sequence.h"
#include "dsp/require.h"

namespace gr::ddwave {
namespace {

// Not the link's preamble, so neither receiver takes the other's bursts. Another version
// of the format must take other numbers: they are all that tells versions apart.
constexpr sequence opening_v1{ 16 }, closing_v1{ 17 };

constexpr int max_payload = 1 << 20; // both ends hold a whole burst in memory
constexpr int least_sounding = 512;  // what the detector looks for

// A sounding must give each Doppler well enough to count its cycles across the payload.
constexpr int payload_per_sounding = 16, longest_for_payload = 4096;

constexpr int symbols_per_drift = 4096; // 244 ppm

int checked_payload(int n, int cp_len, int blocks, int sps)
{
    require(n >= 2 && n <= waveform::max_n, "n={} must be from 2 to {}", n,
            waveform::max_n);
    require(cp_len >= 0 && cp_len <= n,
            "cp_len={} must be from 0 to the block length n={}", cp_len, n);
    require(sps >= 2 && sps <= 16, "sps={} must be from 2 to 16 samples per symbol", sps);
    const int most = max_payload / (n + cp_len);
    require(blocks >= 1 && blocks <= most,
            "blocks={} must be from 1 to {}: a burst holds up to {} of their samples",
            blocks, most, max_payload);
    return blocks * (n + cp_len);
}

samples sounding_of(sequence which, int length)
{
    samples symbols(length);
    for (int i = 0; i < length; ++i) {
        const std::uint64_t bits = random_word(which, i / 32) >> i % 32 * 2;
        symbols[i] = cf(bits & 1 ? -1 : 1, bits & 2 ? -1 : 1) * std::sqrt(0.5f);
    }
    return symbols;
}

} // namespace

sounded_layout::sounded_layout(int n, int cp_len, int blocks, int sps)
    : sps(sps), payload(checked_payload(n, cp_len, blocks, sps)), opening(n, cp_len)
{
    int length = least_sounding;
    while (length < n || length < 4 * guard() ||
           (length < longest_for_payload && length * payload_per_sounding < payload))
        length *= 2;
    opening.preamble = sounding_of(opening_v1, length);
    closing = sounding_of(closing_v1, length);
}

int sounded_layout::drift() const { return distance() / symbols_per_drift; }

int sounded_layout::symbols() const
{
    return distance() + sounding() + 2 * pulse_reach + quiet_symbols + drift();
}

} // namespace gr::ddwave
