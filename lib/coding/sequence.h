// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::ddwave {

//! The format's pseudo-random sequences.
enum class sequence : std::uint64_t {
    preamble,
    pilot_places,
    pilots,
    scrambler,
    interleaver
};

//! Word \p i of a sequence: SplitMix64's output function of a counter.
constexpr std::uint64_t random_word(sequence which, std::uint64_t i)
{
    std::uint64_t z = ((std::uint64_t(which) << 32) + i + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

} // namespace gr::ddwave
