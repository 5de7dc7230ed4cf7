// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ddwave {

//! What surrounds each burst of a transmitter or a framer.
struct burst_options {
    static constexpr int max_pad = 1 << 24;

    // Samples of silence. The burst's length tag includes them, and sits on the first.
    int pad_before = 0;
    int pad_after = 0;

    //! Adds the tags "tx_sob" and "tx_eob", for a radio sink that has no length tag.
    bool sob_eob = false;
};

} // namespace gr::ddwave
