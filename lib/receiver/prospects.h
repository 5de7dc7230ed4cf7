// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Whether a code word can be read, by mutual information. That is in bits for each
// channel bit, from 0 to 1.

#include "link/frame.h"

namespace gr::ddwave {

//! What \p llrs hold, if they are as sure as they claim.
double information_in(const llr_vector& llrs);

//! About what symbols in Gaussian noise can hold. It errs upwards for dense ones.
double capacity(double snr, modulation kind);

//! With less than this in its \p room of channel bits, a word is hardly ever read.
double needed_information(const frame_header& mode, std::size_t room);

//! Follows the rounds of a decoder on one word.
class prospects
{
public:
    prospects(const frame_header& mode, std::size_t room);

    //! Takes what the equalizer has made of the word in a round.
    void hear(const llr_vector& llrs);

    //! The information in that, over what the code needs; 0 before the first round.
    double share() const { return d_held[0] / d_needed; }

    //! True if no further round is worth its time.
    //! \param most the capacity() that the word would have on a channel known exactly
    bool hopeless(double most);

    //! True if that was for want of SNR, which no other channel model can mend.
    bool too_weak() const { return d_too_weak; }

private:
    const double d_needed;
    double d_held[3] = {}; // in the last round, and those before
    int d_rounds = 0;
    bool d_too_weak = false;
};

} // namespace gr::ddwave
