// SPDX-License-Identifier: GPL-3.0-or-later
// Feeds mangled bursts to the receiver, its maps and the open chain's synchronizer. Built
// with sanitizers by DDWAVE_FUZZ=ON.
// Usage: fuzz_receiver ROUNDS SEED

#include "chain/burst_finder.h"
#include "chain/sounded_burst.h"
#include "link/burst_encoder.h"
#include "link/pulse_shaper.h"
#include "mangle.h"
#include "receiver/burst_copy.h"
#include "receiver/stream_decoder.h"
#include "sensing/sensing.h"

#include <set>

namespace gr::ddwave {
namespace {

int outcomes[3], by_fading, maps, aligned, unclosed;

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

template <class Values>
bool all_finite(const Values& values)
{
    return std::all_of(values.begin(), values.end(),
                       [](auto value) { return std::isfinite(std::abs(value)); });
}

void check_map(sample_history& history, const link& settings, const reception& packet)
{
    const channel_map map = sense(history, settings, packet);
    check(map.power.size() == std::size_t(map.rows * map.columns), "the map is whole");
    check(all_finite(map.power) && all_finite(map.gains), "the map is finite");
    ++maps;
}

//! Gives a decoder the same stretch of each row as it is given of the first.
struct antenna_feed {
    stream_decoder& decoder;
    std::vector<samples> rows;

    void push(const cf* first, std::size_t count)
    {
        std::vector<const cf*> parts;
        for (const samples& row : rows)
            parts.push_back(row.data() + (first - rows[0].data()));
        decoder.push(parts.data(), count);
    }
};

void link_round()
{
    const int n = below(12) ? 64 + below(300) : 64 + below(4033);
    const int cp_len = below(8) ? below(48) : below(std::min(n, 400) + 1);
    const int sps = below(4) ? 2 : 2 + below(15);
    std::set<bytes> sent;
    bytes last;
    const bool in_a_hurry = below(8) == 0;
    const link listener(waveform(n), cp_len, modulation::qpsk, code::none, sps);
    const int antennas = below(3) ? 1 : 2 + below(3);
    stream_decoder decoder(
        listener, below(3) * 4,
        [&](reception& r, const auto& burst) {
            ++outcomes[int(r.status)];
            check(r.payload.empty() || sent.count(r.payload), "no packet is invented");
            check(std::isfinite(r.snr_db + r.evm_db + r.leakage + r.frequency_offset +
                                r.clock_offset_ppm + r.delay_spread + r.doppler_spread),
                  "the metadata is finite");
            check_paths(r.paths);
            last = r.payload;
            by_fading += r.model == reception::channel::fading && !last.empty();
            // Maps of long bursts take long.
            if (burst && !last.empty() && last.size() <= 100)
                check_map(burst->best(r), listener, r);
        },
        [&](std::int64_t) { return !in_a_hurry || below(4) > 0; }, 1 + seed % 3, {},
        antennas);

    decoder.keep_samples(true);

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
        antenna_feed heard{ decoder, std::vector(antennas, x) };
        for (samples& row : heard.rows)
            if (b < bursts)
                mangle(row, cp_len * sps);
        for (samples& row : heard.rows)
            row.resize(heard.rows[0].size());
        decoder.set_measure(payload.size() <= 100 && below(4) == 0, in_a_hurry);
        feed(heard, heard.rows[0]);
        if (b == bursts || below(6) == 0)
            decoder.flush();
        check(b < bursts || last == payload, "a clean burst is heard after the bad ones");
    }
}

//! A run of like bursts, which threads take on a guess, and a few that prove it wrong.
void steady_round()
{
    const link settings(waveform(64, random_divisor(64)), below(16), modulation::qpsk,
                        code::none);
    const std::size_t length = 1 + below(100);
    samples stream;
    for (int b = 0; b < 40; ++b) {
        const bytes payload = random_bytes(b == 12 ? 1 + below(200) : length);
        samples x(settings.burst_length(payload.size()));
        burst_encoder()(settings, pack_header(header_for(settings, payload.size(), 0)),
                        payload, x.data());
        if (b == 36)
            mangle(x, 2 * settings.cp_len());
        stream.insert(stream.end(), x.begin(), x.end());
    }
    const auto heard = [&](int threads) {
        std::vector<std::pair<bytes, double>> all;
        for (const reception& r :
             settings.decode(stream.data(), stream.size(), 4, threads))
            all.emplace_back(r.payload, r.snr_db);
        return all;
    };
    const auto alone = heard(1);
    check(alone.size() >= 36 && heard(2 + below(2)) == alone, "threads change nothing");
}

void chain_round()
{
    const int n = 2 + below(below(12) ? 300 : 2000), cp_len = below(std::min(n, 100) + 1);
    const int blocks = 1 + below(8), sps = below(4) ? 2 : 2 + below(15);
    const sounded_layout layout(n, cp_len, blocks, sps);
    samples last;
    burst_finder finder(n, cp_len, blocks, sps, [&](std::optional<aligned_burst> burst) {
        ++(burst ? aligned : unclosed);
        if (!burst)
            return;
        check(int(burst->values.size()) == layout.payload, "the blocks are whole");
        check(all_finite(burst->values) &&
                  std::isfinite(burst->noise + burst->frequency_offset +
                                burst->clock_offset_ppm),
              "the blocks and their tags are finite");
        check_paths(burst->paths);
        last = burst->values;
    });

    samples symbols(pulse_shaper::lead + layout.symbols());
    cf* const frame = &symbols[pulse_shaper::lead];
    cf* const payload =
        std::copy_n(layout.opening.preamble.data(), layout.sounding(), frame);
    std::copy(layout.closing.begin(), layout.closing.end(), payload + layout.payload);
    constexpr int bursts = 3;
    for (int b = 1; b <= bursts; ++b) {
        std::generate_n(payload, layout.payload, [] { return cf(phasor(within(0, 1))); });
        samples x(layout.symbols() * sps);
        pulse_shaper()(frame, layout.symbols(), sps, pulse_shaper::range::linear,
                       x.data());
        if (b < bursts)
            mangle(x, cp_len * sps);
        else // a burst that was cut in its closing sounding is taken at its full length
            x.insert(x.begin(), layout.sounding() * sps, 0);
        feed(finder, x);
        if (b == bursts || below(6) == 0)
            finder.flush();
    }
    check(!last.empty(), "a clean burst is found after the bad ones");
    simd().add_scaled(last.data(), last.data(), payload, -1, last.size());
    check(simd().energy(last.data(), last.size()) < 0.01 * last.size(),
          "a clean burst is aligned after the bad ones");
}

} // namespace
} // namespace gr::ddwave

int main(int argc, char** argv)
{
    const int rounds = argc > 1 ? std::atoi(argv[1]) : 100;
    const int first = argc > 2 ? std::atoi(argv[2]) : 0;
    using namespace gr::ddwave;
    for (seed = first; seed < first + rounds; ++seed) {
        random_source.seed(seed);
        link_round();
        chain_round();
        if (seed % 5 == 0)
            steady_round();
    }
    std::printf("%d rounds: %d packets (%d by the fading model, %d mapped), %d failed "
                "headers, %d failed payloads; %d bursts aligned, %d with no end\n",
                rounds, outcomes[0], by_fading, maps, outcomes[1], outcomes[2], aligned,
                unclosed);
    return !(outcomes[0] > rounds && aligned > rounds &&
             std::min({ outcomes[1], outcomes[2], by_fading, maps, unclosed }) > 0);
}
