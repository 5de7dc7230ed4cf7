// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The framer's burst, version 1. docs/open-chain.md specifies it.

#include "link/frame.h"

namespace gr::ddwave {

//! An opening sounding, the user's blocks and a closing sounding. Lengths are in symbols.
class sounded_layout
{
public:
    //! Throws std::invalid_argument for a burst that the format cannot hold.
    sounded_layout(int n, int cp_len, int blocks, int sps);

    int sps;
    int payload;          //!< the user's samples, prefixes included
    frame_layout opening; //!< as the detector takes it: its preamble is the sounding
    samples closing;

    int sounding() const { return closing.size(); }
    int guard() const { return opening.guard; }

    //! From a symbol of the opening sounding to the same symbol of the closing one.
    int distance() const { return sounding() + payload; }

    //! The whole symbols by which two clocks may drift apart over that distance.
    int drift() const;

    //! With the pulse's tails and the silence at the end.
    int symbols() const;
};

} // namespace gr::ddwave
