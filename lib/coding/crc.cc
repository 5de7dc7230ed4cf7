// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/crc.h"

#include <boost/crc.hpp>

#include <cstring>

namespace gr::ddwave {
namespace {

std::uint32_t crc_of(const bytes& message)
{
    boost::crc_32_type crc;
    crc.process_bytes(message.data(), message.size());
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

} // namespace

void seal(const bytes& message, bytes& bits)
{
    bits.resize(8 * (message.size() + crc_bytes));
    std::uint8_t* next = bits.data();
    for (const std::uint8_t byte : message)
        unpack(byte, next), next += 8;
    const std::uint32_t crc = crc_of(message);
    for (std::size_t i = 0; i < crc_bytes; ++i)
        unpack(crc >> 8 * i, next + 8 * i);
}

bool unseal(const bytes& bits, bytes& message)
{
    message.resize(bits.size() / 8 - crc_bytes);
    const std::uint8_t* next = bits.data();
    for (std::uint8_t& byte : message)
        byte = pack(next), next += 8;
    std::uint32_t crc = 0;
    for (std::size_t i = 0; i < crc_bytes; ++i)
        crc |= std::uint32_t(pack(next + 8 * i)) << 8 * i;
    return crc == crc_of(message);
}

} // namespace gr::ddwave
