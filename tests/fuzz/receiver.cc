// SPDX-License-Identifier: GPL-3.0-or-later
// Feeds the receiver mangled bursts. Built with sanitizers by DDWAVE_FUZZ=ON.
// Usage: fuzz_receiver ROUNDS SEED

#include "channel/channel_kernel.h"
#include "link/burst_encoder.h"
#include "receiver/stream_decoder.h"

#include <cstdio>
#include <cstring>
#include <random>
#include <set>

namespace gr::ddwave {
namespace {

std::mt19937_64 random_source;
int seed, by_fading;

int below(int limit) { return random_source() % limit; }
double within(double low, double high)
{
    return low + (high - low) * below(1 << 30) / (1 << 30);
}

bytes random_bytes(std::size_t count)
{
    bytes values(count);
    for (auto& value : values)
        value = below(256);
    return values;
}

int random_divisor(int n)
{
    int d = 1 + below(n);
    while (n % d != 0)
        --d;
    return below(3) ? d : 1;
}

//! A header whose CRC will hold: true, with any bits flipped, or possible but untrue.
bytes random_header(const link& settings, std::size_t length)
{
    bytes header = pack_header(header_for(settings, length, 0));
    switch (below(6)) {
    case 0:
        header[below(header_bytes)] ^= below(256);
        return header;
    case 1:
        return below(2) ? random_bytes(header_bytes)
                        : pack_header({ random_divisor(settings.wave().n()),
                                        within(-max_beta, max_beta), modulation(below(5)),
                                        code(below(9)), 1 + below(link::max_payload) });
    case 2: // version 2, with any code fields
        header[0] = (header[0] & 0x0f) | 0x20;
        header[7] ^= below(4) ? 0 : below(4) << 3;
        header[11] = (header[11] & 0xc0) | below(below(2) ? 7 : 64);
        return header;
    default:
        return header;
    }
}

void mangle(samples& x, int delays)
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

void check(bool holds, const char* what)
{
    if (!holds) {
        std::fprintf(stderr, "seed %d failed: %s\n", seed, what);
        std::abort();
    }
}

void round(int (&outcomes)[3])
{
    const int n = below(12) ? 64 + below(300) : 64 + below(4033);
    const int cp_len = below(8) ? below(48) : below(std::min(n, 400) + 1);
    const int sps = below(4) ? 2 : 2 + below(15);
    std::set<bytes> sent;
    bytes last;
    const bool in_a_hurry = below(8) == 0;
    stream_decoder decoder(
        link(waveform(n), cp_len, modulation::qpsk, code::none, sps), below(3) * 4,
        [&](reception& r) {
            ++outcomes[int(r.status)];
            check(r.payload.empty() || sent.count(r.payload), "no packet is invented");
            check(std::isfinite(r.snr_db + r.evm_db + r.leakage + r.frequency_offset +
                                r.clock_offset_ppm + r.delay_spread + r.doppler_spread),
                  "the metadata is finite");
            check_paths(r.paths);
            last = r.payload;
            by_fading += r.model == reception::channel::fading && !last.empty();
        },
        [&](std::int64_t) { return !in_a_hurry || below(4) > 0; }, 1 + seed % 3);

    burst_encoder encode;
    constexpr int bursts = 4;
    for (int b = 1; b <= bursts; ++b) {
        const link settings(waveform(n, random_divisor(n), below(2) * within(-3, 3)),
                            cp_len, modulation(below(5)), code(below(9)), sps);
        const bytes payload =
            random_bytes(1 + below(below(20) ? 300 : link::max_payload));
        sent.insert(payload);
        samples x(settings.burst_length(payload.size()));
        const bytes truth = pack_header(header_for(settings, payload.size(), 0));
        encode(settings, b < bursts ? random_header(settings, payload.size()) : truth,
               payload, x.data());
        if (b < bursts)
            mangle(x, cp_len * sps);
        for (std::size_t done = 0, part; done < x.size(); done += part) {
            part = std::min<std::size_t>(1 + below(1 << below(16)), x.size() - done);
            decoder.push(&x[done], part);
        }
        if (b == bursts || below(6) == 0)
            decoder.flush();
        check(b < bursts || last == payload, "a clean burst is heard after the bad ones");
    }
}

} // namespace
} // namespace gr::ddwave

int main(int argc, char** argv)
{
    const int rounds = argc > 1 ? std::atoi(argv[1]) : 100;
    const int seed = argc > 2 ? std::atoi(argv[2]) : 0;
    using gr::ddwave::by_fading;
    int outcomes[3] = {};
    for (int r = seed; r < seed + rounds; ++r) {
        gr::ddwave::seed = r;
        gr::ddwave::random_source.seed(r);
        gr::ddwave::round(outcomes);
    }
    std::printf("%d rounds: %d packets (%d by the fading model), %d failed headers, %d "
                "failed payloads\n",
                rounds, outcomes[0], by_fading, outcomes[1], outcomes[2]);
    return !(outcomes[0] > rounds && outcomes[1] > 0 && outcomes[2] > 0 && by_fading > 0);
}
