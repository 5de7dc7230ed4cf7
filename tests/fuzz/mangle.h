// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_kernel.h"
#include "coding/channel_code.h"

#include <cstdio>
#include <cstring>
#include <random>

namespace gr::ddwave {

inline std::mt19937_64 random_source;
inline int seed;

inline int below(int limit) { return random_source() % limit; }
inline double within(double low, double high)
{
    return low + (high - low) * below(1 << 30) / (1 << 30);
}

inline bytes random_bytes(std::size_t count)
{
    bytes values(count);
    for (auto& value : values)
        value = below(256);
    return values;
}

inline void mangle(samples& x, int delays)
{
    const double fastest = below(3) ? within(-5, -1) : -9; // or a still channel
    std::vector<path> paths(below(4) ? 1 + below(3) : 1 + below(30));
    for (path& p : paths)
        p = { within(0, delays + 20),
              within(-1, 1) * std::pow(10, fastest - within(0, 1)),
              phasor(within(0, 1)) };
    const samples sent = x;
    channel_kernel(paths, below(4) ? std::pow(10, within(-4, 0)) : 0, random_source(),
                   0)(sent.data(), sent.size(), x.data(), x.size());

    const float poisons[] = { 0, NAN, INFINITY, -3e38f, 9e15f, 1e-42f, 100 };
    const std::size_t at = below(x.size());
    const std::size_t count = std::min<std::size_t>(1 << below(13), x.size() - at);
    const float loud = std::pow(10, within(-2, 3));
    const double frequency = within(-0.5, 0.5), ramp = std::pow(10, within(-9, -5));
    switch (below(12)) {
    case 0:
        return x.resize(at);
    case 1:
        std::fill_n(&x[at], count, poisons[below(std::size(poisons))]);
        return;
    case 2:
        std::memcpy(static_cast<void*>(&x[at]), random_bytes(8 * count).data(),
                    8 * count);
        return;
    case 3:
        x.erase(x.begin() + at, x.begin() + at + count);
        return;
    case 4:
        return simd().scale(x.data(), x.data(), std::pow(10, within(-40, 20)), x.size());
    case 5:
        return simd().add_noise(&x[at], loud, random_source(), 0, count);
    case 6:
        return simd().scale(&x[at], &x[at], loud, x.size() - at);
    case 7:
        for (std::size_t q = 0; q < x.size(); ++q)
            x[q] += loud * cf(phasor(frequency * q));
        return;
    case 8:
        for (std::size_t q = 0; q < x.size(); ++q)
            x[q] *= cf(phasor(ramp * q * q));
        return;
    }
}

//! Pushes \p x into \p sink in pieces of any size.
template <class Sink>
void feed(Sink& sink, const samples& x)
{
    for (std::size_t done = 0, part; done < x.size(); done += part) {
        part = std::min<std::size_t>(1 + below(1 << below(16)), x.size() - done);
        sink.push(&x[done], part);
    }
}

inline void check(bool holds, const char* what)
{
    if (!holds) {
        std::fprintf(stderr, "seed %d failed: %s\n", seed, what);
        std::abort();
    }
}

} // namespace gr::ddwave
