// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/codec.h"
#include "coding/sequence.h"
#include "dsp/types.h"

#include <boost/crc.hpp>
#include <gnuradio/ddwave/link.h>
#include <gnuradio/fec/cc_decoder.h>

#include <volk/volk.h>

#include <array>
#include <cstring>
#include <numeric>
#include <string_view>

namespace gr::ddwave {
namespace {

constexpr std::size_t crc_bytes = 4, tail_bits = 6, constraint = 7;
constexpr int longest = 8 * (link::max_payload + crc_bytes);
const std::vector<int> polynomials{ 109, 79 }; // 133 and 171 octal, newest bit lowest
constexpr std::array<std::string_view, 4> puncturing{ "1", "1", "1110", "111001" };

std::size_t word_bits(std::size_t length, code rate)
{
    const std::size_t message_bits = 8 * (length + crc_bytes);
    return rate == code::none ? message_bits : 2 * (message_bits + tail_bits);
}

std::uint32_t crc_of(const std::uint8_t* data, std::size_t length)
{
    boost::crc_32_type crc;
    crc.process_bytes(data, length);
    return crc.checksum();
}

// A product by these moves eight bits between one byte and the eight bytes of a word.
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
constexpr std::uint64_t mirror = 0x8040201008040201, lowest_bits = 0x0101010101010101;

void unpack(std::uint8_t byte, std::uint8_t* bits)
{
    const std::uint64_t word = byte * mirror >> 7 & lowest_bits;
    std::memcpy(bits, &word, sizeof word);
}

std::uint8_t pack(const std::uint8_t* bits)
{
    std::uint64_t word;
    std::memcpy(&word, bits, sizeof word);
    return word * mirror >> 56;
}

//! \p u has six zeros on either side. gr-fec's encoder takes as long as its decoder.
void convolve(const std::uint8_t* u, std::ptrdiff_t count, std::uint8_t* __restrict word)
{
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        word[2 * i] = u[i] ^ u[i - 2] ^ u[i - 3] ^ u[i - 5] ^ u[i - 6];
        word[2 * i + 1] = u[i] ^ u[i - 1] ^ u[i - 2] ^ u[i - 3] ^ u[i - 6];
    }
}

} // namespace

std::size_t coded_bits(std::size_t length, code rate)
{
    const std::string_view kept = puncturing.at(int(rate));
    const std::size_t all = word_bits(length, rate), odd = all % kept.size();
    return all / kept.size() * std::count(kept.begin(), kept.end(), '1') +
           std::count(kept.begin(), kept.begin() + odd, '1');
}

codec::placement::placement(std::size_t length, code rate, std::size_t room)
    : scrambler(room), place(word_bits(length, rate)), sign(place.size())
{
    const std::string_view kept = puncturing.at(int(rate));
    const std::size_t all = word_bits(length, rate);
    source.reserve(room);
    for (std::size_t bit = 0, phase = 0; source.size() < room;) {
        if (kept[phase] == '1')
            source.push_back(bit);
        phase = phase + 1 == kept.size() ? 0 : phase + 1;
        if (++bit == all)
            bit = phase = 0;
    }
    for (std::size_t i = 1; i < room; ++i) {
        const std::uint64_t draw = random_word(sequence::interleaver, i) >> 32;
        std::swap(source[i], source[draw * (i + 1) >> 32]);
    }
    for (std::size_t i = 0; i < room; ++i) {
        scrambler[i] = random_word(sequence::scrambler, i / 64) >> i % 64 & 1;
        if (sign[source[i]] != 0) {
            repeats.push_back(i);
        } else {
            place[source[i]] = i;
            sign[source[i]] = 1 - 2 * scrambler[i];
        }
    }
}

const codec::placement& codec::place(std::size_t length, code rate, std::size_t room)
{
    return d_placements.get({ length, rate, room }, length, rate, room);
}

const bytes& codec::encode(const bytes& message, code rate, std::size_t room)
{
    const std::size_t length = message.size();
    const std::uint32_t crc = crc_of(message.data(), length);
    d_message_bits.assign(8 * (length + crc_bytes) + 2 * tail_bits, 0);
    std::uint8_t* bits = &d_message_bits[tail_bits];
    for (const std::uint8_t byte : message)
        unpack(byte, bits), bits += 8;
    for (std::size_t i = 0; i < crc_bytes; ++i)
        unpack(crc >> 8 * i, bits + 8 * i);

    const std::uint8_t* word = &d_message_bits[tail_bits];
    if (rate != code::none) {
        d_word.resize(word_bits(length, rate));
        convolve(word, d_word.size() / 2, d_word.data());
        word = d_word.data();
    }

    const placement& where = place(length, rate, room);
    d_channel_bits.resize(room);
    std::transform(where.source.begin(), where.source.end(), where.scrambler.begin(),
                   d_channel_bits.begin(), [word](std::uint32_t bit, std::uint8_t flip) {
                       return word[bit] ^ flip;
                   });
    return d_channel_bits;
}

void codec::viterbi(std::size_t message_bits, float typical)
{
    // The decoder takes bytes, 0 for a sure zero. A ratio of 10 is as good as sure, but
    // when all are larger their differences still matter.
    const float scale = std::min(12.f, 100 / (typical + 1e-10f));
    d_word.resize(d_sums.size());
    volk_32f_s32f_convert_8i(reinterpret_cast<std::int8_t*>(d_word.data()), d_sums.data(),
                             -scale, d_sums.size());
    for (std::uint8_t& level : d_word)
        level ^= 0x80;

    if (!d_decoder)
        d_decoder = fec::code::cc_decoder::make(longest, constraint, 2, polynomials, 0, 0,
                                                CC_TERMINATED);
    d_decoder->set_frame_size(message_bits);
    d_decoder->generic_work(d_word.data(), d_message_bits.data());
}

bytes codec::decode(const std::vector<float>& ratios, code rate, std::size_t length)
{
    const placement& where = place(length, rate, ratios.size());
    d_sums.resize(where.place.size());
    gather(ratios.data(), where.place, d_sums.data());
    volk_32f_x2_multiply_32f(d_sums.data(), d_sums.data(), where.sign.data(),
                             d_sums.size());
    for (const int i : where.repeats)
        d_sums[where.source[i]] += ratios[i] * (1 - 2 * where.scrambler[i]);

    float total = 0;
    volk_32f_x2_dot_prod_32f(&total, d_sums.data(), d_sums.data(), d_sums.size());
    const float typical = std::sqrt(total / d_sums.size());

    d_message_bits.resize(8 * (length + crc_bytes));
    if (rate == code::none)
        std::transform(d_sums.begin(), d_sums.end(), d_message_bits.begin(),
                       [](float sum) { return sum < 0; });
    else
        viterbi(d_message_bits.size(), typical);

    d_guess.resize(length);
    const std::uint8_t* bits = d_message_bits.data();
    for (std::uint8_t& byte : d_guess)
        byte = pack(bits), bits += 8;
    std::uint32_t crc = 0;
    for (std::size_t i = 0; i < crc_bytes; ++i)
        crc |= std::uint32_t(pack(bits + 8 * i)) << 8 * i;
    // Silence decodes as all ones, and four such bytes are their own CRC.
    const bool heard = typical > 0.1f;
    return heard && crc == crc_of(d_guess.data(), length) ? d_guess : bytes{};
}

} // namespace gr::ddwave
