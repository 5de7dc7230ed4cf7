// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/test_packet.h"

#include <array>

namespace gr::ddwave {
namespace {

constexpr int payloads = 101;       // different ones
constexpr std::size_t sponge = 168; // bytes that SHAKE128 gives for each permutation

using lanes = std::array<std::uint64_t, 25>; // [5 y + x]

std::uint64_t rotated(std::uint64_t lane, int by)
{
    return lane << by % 64 | lane >> (64 - by % 64) % 64;
}

//! Keccak-f[1600], by the steps of FIPS 202, section 3.2.
void permute(lanes& a)
{
    unsigned constants = 1; // the shift register of iota
    for (int round = 0; round < 24; ++round) {
        std::uint64_t parity[5] = {};
        for (int i = 0; i < 25; ++i)
            parity[i % 5] ^= a[i];
        for (int i = 0; i < 25; ++i) // theta
            a[i] ^= parity[(i + 4) % 5] ^ rotated(parity[(i + 1) % 5], 1);

        lanes b{ a[0] };
        for (int t = 0, x = 1, y = 0; t < 24; ++t) { // rho and pi
            const int next_y = (2 * x + 3 * y) % 5;
            b[5 * next_y + y] = rotated(a[5 * y + x], (t + 1) * (t + 2) / 2);
            x = y, y = next_y;
        }
        for (int row = 0; row < 25; row += 5) // chi
            for (int x = 0; x < 5; ++x)
                a[row + x] = b[row + x] ^ (~b[row + (x + 1) % 5] & b[row + (x + 2) % 5]);
        for (int j = 0; j < 7; ++j) { // iota
            a[0] ^= std::uint64_t(constants & 1) << ((1 << j) - 1);
            constants = constants << 1 ^ (constants & 0x80 ? 0x171 : 0);
        }
    }
}

} // namespace

bytes test_payload(std::uint16_t sequence, std::size_t length)
{
    // The one byte, and then the padding.
    lanes state{ std::uint64_t(sequence % payloads) | 0x1f00 };
    state[sponge / 8 - 1] = std::uint64_t(1) << 63;
    bytes payload(length);
    for (std::size_t i = 0; i < length; ++i) {
        if (i % sponge == 0)
            permute(state);
        payload[i] = state[i % sponge / 8] >> i % 8 * 8;
    }
    return payload;
}

} // namespace gr::ddwave
