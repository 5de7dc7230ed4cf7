// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/modes.h>

#include <volk/volk.h>

#include <cmath>
#include <cstdint>
#include <vector>

namespace gr::ddwave {

using bytes = std::vector<std::uint8_t>;

//! For each of some bits, ln(P(0) / P(1)). All are finite.
using llr_vector = std::vector<float>;

inline float rms(const llr_vector& values)
{
    float total = 0;
    volk_32f_x2_dot_prod_32f(&total, values.data(), values.data(), values.size());
    return std::sqrt(total / values.size());
}

//! A message, and the channel bits that its code word is to fill.
struct word_shape {
    std::size_t message_bits;
    code rate;
    std::size_t room;
    int symbol_bits;
};

/*!
 * \brief An error-correcting code for one word_shape, decoded soft in, soft out.
 *
 * Bits are one a byte. The word is the whole mother code word: sent() says which of its
 * bits go on the air, and a bit that did not is decoded from an LLR of zero.
 */
class channel_code
{
public:
    virtual ~channel_code() = default;

    virtual std::size_t word_bits() const = 0;

    //! The places in the word of the bits that fill the room, in order.
    virtual std::vector<std::uint32_t> sent() const = 0;

    //! How many of those the interleaver must keep together.
    virtual int shuffled_bits() const { return 1; }

    virtual void encode(const bytes& message, bytes& word) = 0;

    //! Writes the likeliest message into \p message, which has its size.
    virtual void decode(const llr_vector& word, bytes& message) = 0;

    //! In place of that, for a word that is too faint: only what posterior() needs.
    virtual void hear(const llr_vector& /*word*/) {}

    //! After either, on the same \p word: adds to each LLR what the others say of it.
    virtual void posterior(llr_vector& word) = 0;
};

} // namespace gr::ddwave
