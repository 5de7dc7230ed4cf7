// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/channel_code.h"

namespace gr::ddwave {

//! Shuffles and scrambles the bits of a code word that are sent, and undoes that.
class interleaver
{
public:
    explicit interleaver(const channel_code& coder);

    void spread(const bytes& word, bytes& channel) const;
    void spread(const llr_vector& word, llr_vector& channel) const;

    //! A bit that was sent twice gets the sum of its LLRs; one not sent gets zero.
    void collect(const llr_vector& channel, llr_vector& word) const;

private:
    // Channel bit i is bit d_source[i] of the word, xor d_scrambler[i].
    std::vector<std::uint32_t> d_source;
    bytes d_scrambler;
    // The way back: each bit's first copy, its sign or 0 if not sent, and the rest.
    std::vector<int> d_place;
    std::vector<float> d_sign;
    std::vector<int> d_repeats;
};

} // namespace gr::ddwave
