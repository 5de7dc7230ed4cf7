// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/recent.h"

#include <gnuradio/ddwave/modes.h>

#include <cstdint>
#include <memory>
#include <tuple>
#include <vector>

namespace gr::fec {
class generic_decoder;
} // namespace gr::fec

namespace gr::ddwave {

using bytes = std::vector<std::uint8_t>;

//! The bits that \p length bytes become, with their CRC, tail and puncturing.
std::size_t coded_bits(std::size_t length, code rate);

/*!
 * \brief Bytes to channel bits and back: CRC-32, convolutional code, puncturing,
 * repetition to fill the room, interleaving and scrambling, in that order.
 */
class DDWAVE_API codec
{
public:
    //! \p room channel bits, one a byte; valid until the next call.
    const bytes& encode(const bytes& message, code rate, std::size_t room);

    //! From each channel bit's finite ln(P(0) / P(1)). Empty if the CRC fails.
    bytes decode(const std::vector<float>& ratios, code rate, std::size_t length);

    //! What the last decode() made of the bits, whatever the CRC said.
    const bytes& guess() const { return d_guess; }

private:
    //! Channel bit i is bit source[i] of the unpunctured code word, xor scrambler[i].
    struct placement {
        placement(std::size_t length, code rate, std::size_t room);
        std::vector<std::uint32_t> source;
        bytes scrambler;
        // The way back: each bit's first copy, its sign or 0 if punctured, and the rest.
        std::vector<int> place;
        std::vector<float> sign;
        std::vector<int> repeats;
    };
    const placement& place(std::size_t length, code rate, std::size_t room);
    void viterbi(std::size_t message_bits, float typical); // the sums' RMS

    recent<std::tuple<std::size_t, code, std::size_t>, placement> d_placements;
    std::shared_ptr<fec::generic_decoder> d_decoder;
    bytes d_guess, d_message_bits, d_word, d_channel_bits;
    std::vector<float> d_sums;
};

} // namespace gr::ddwave
