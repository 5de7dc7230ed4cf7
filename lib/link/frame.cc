// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame.h"
#include "coding/constellation.h"
#include "coding/sequence.h"
#include "dsp/require.h"

namespace gr::ddwave {
namespace {

constexpr int pilot_spacing = 8;
constexpr int min_preamble = 512;
constexpr int header_symbols = 402; // three times its code word
constexpr double beta_step = 0x1p-24;

//! The header's fields in order, with their widths in bits.
enum field {
    version_of,
    d_of,
    beta_of,
    modulation_of,
    code_of,
    length_of,
    sequence_of,
    ldpc_of // spare in version 1
};
constexpr int widths[] = { 4, 12, 40, 3, 2, 13, 16, 6 };

constexpr int before_ldpc = int(code::ldpc_1_3) - 1; // the field counts from 1

constexpr int ceil_div(int a, int b) { return (a + b - 1) / b; }

void random_qpsk(sequence which, std::size_t first, cf* symbols, std::size_t count)
{
    constexpr std::uint8_t pairs[] = { 0, 0, 1, 0, 0, 1, 1, 1 }; // lowest bit first
    cf points[4];
    constellation::of(modulation::qpsk).map(pairs, points, 4);
    std::uint64_t word = random_word(which, first / 32);
    for (std::size_t i = first; i < first + count; ++i) {
        if (i % 32 == 0)
            word = random_word(which, i / 32);
        *symbols++ = points[word >> i % 32 * 2 & 3];
    }
}

} // namespace

double header_beta(double beta)
{
    return std::min(std::round(beta / beta_step) * beta_step, max_beta - beta_step);
}

bytes pack_header(const frame_header& h)
{
    const bool ldpc = is_ldpc(h.code);
    const std::int64_t values[] = { ldpc ? 2 : 1,
                                    h.d - 1,
                                    std::llround(header_beta(h.beta) / beta_step),
                                    int(h.modulation),
                                    ldpc ? 0 : int(h.code),
                                    h.length - 1,
                                    h.sequence,
                                    ldpc ? int(h.code) - before_ldpc : 0 };
    bytes packed(header_bytes);
    for (int f = 0, at = 0; f <= ldpc_of; ++f)
        for (int bit = widths[f] - 1; bit >= 0; --bit, ++at)
            packed[at / 8] |= (values[f] >> bit & 1) << (7 - at % 8);
    return packed;
}

std::optional<frame_header> unpack_header(const bytes& packed, int n)
{
    if (packed.size() != header_bytes)
        return {};
    std::int64_t values[ldpc_of + 1] = {};
    for (int f = 0, at = 0; f <= ldpc_of; ++f)
        for (int bit = 0; bit < widths[f]; ++bit, ++at)
            values[f] = values[f] << 1 | (packed[at / 8] >> (7 - at % 8) & 1);

    const int d = values[d_of] + 1;
    const int ldpc = before_ldpc + values[ldpc_of];
    const bool version_2 = values[version_of] == 2 && values[code_of] == 0 &&
                           ldpc > before_ldpc && ldpc <= int(code::ldpc_5_6);
    if ((values[version_of] != 1 && !version_2) || n % d != 0 ||
        values[modulation_of] > int(modulation::qam256))
        return {};
    const double beta = values[beta_of] * beta_step;
    return frame_header{ d,
                         beta < max_beta ? beta : beta - 2 * max_beta,
                         modulation(values[modulation_of]),
                         code(version_2 ? ldpc : values[code_of]),
                         int(values[length_of] + 1),
                         std::uint16_t(values[sequence_of]) };
}

void check_payload(std::size_t length)
{
    require(length >= 1 && length <= link::max_payload,
            "the payload has {} bytes; a packet carries 1 to {}", length,
            link::max_payload);
}

frame_layout::frame_layout(int n, int cp_len) : n(n), cp_len(cp_len), guard(cp_len + 8)
{
    int length = min_preamble;
    while (length < n || length < 4 * guard)
        length *= 2;
    preamble.resize(length);
    random_qpsk(sequence::preamble, 0, preamble.data(), length);

    // A pilot at random in each run of eight: even spacing makes some paths look alike.
    for (int k = 0; k < n; ++k) {
        const int run = k / pilot_spacing;
        const int place = random_word(sequence::pilot_places, run) % pilot_spacing;
        const bool is_pilot = run < n / pilot_spacing && k % pilot_spacing == place;
        (is_pilot ? pilot_places : data_places).push_back(k);
    }
    header_blocks = ceil_div(header_symbols, data_places.size());
}

int frame_layout::payload_blocks(const frame_header& header) const
{
    return ceil_div(coded_bits(header.length, header.code),
                    data_places.size() * bits_per_symbol(header.modulation));
}

std::int64_t frame_layout::body_start(int block) const
{
    return preamble.size() + std::int64_t(block) * (n + cp_len) + cp_len;
}

std::int64_t frame_layout::burst_length(int blocks, int sps) const
{
    return (body_start(blocks) - cp_len + 2 * pulse_reach + quiet_symbols) * sps;
}

void frame_layout::pilots(int block, cf* values) const
{
    random_qpsk(sequence::pilots, block * pilot_places.size(), values,
                pilot_places.size());
}

} // namespace gr::ddwave
