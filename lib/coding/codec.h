// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/interleaver.h"
#include "dsp/recent.h"

#include <memory>
#include <tuple>

namespace gr::ddwave {

//! The bits that \p length bytes become, with their CRC, at the rate of their code.
DDWAVE_API std::size_t coded_bits(std::size_t length, code rate);

//! Bytes to channel bits and back: the CRC, a channel_code and the interleaver in a row.
class DDWAVE_API codec
{
public:
    //! \p room channel bits, one a byte; valid until the next call.
    const bytes&
    encode(const bytes& message, code rate, modulation kind, std::size_t room);

    //! The message of \p length bytes, or nothing if the CRC fails.
    bytes
    decode(const llr_vector& channel, code rate, modulation kind, std::size_t length);

    //! In place of decode() and for less, if the word is too faint to be read and only
    //! posterior() is wanted.
    void hear(const llr_vector& channel, code rate, modulation kind, std::size_t length);

    //! Straight after decode(): what it made of the bits, whatever the CRC said.
    const bytes& guess() const { return d_guess; }

    //! Straight after decode(): each channel bit's LLR in the light of all of them.
    void posterior(llr_vector& channel);

private:
    struct stages {
        explicit stages(const word_shape& shape);
        std::unique_ptr<channel_code> coder;
        interleaver shuffle;
    };
    stages& choose(std::size_t length, code rate, modulation kind, std::size_t room);

    recent<std::tuple<std::size_t, code, modulation, std::size_t>, stages> d_kept;
    stages* d_chosen = nullptr;
    bytes d_guess, d_message_bits, d_word, d_channel_bits;
    llr_vector d_sums;
};

} // namespace gr::ddwave
