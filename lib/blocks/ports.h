// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/require.h"

#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <numeric>

namespace gr::ddwave {

//! One port whose items are \p length complex numbers.
inline io_signature::sptr complex_port(int length = 1)
{
    return io_signature::make(1, 1, sizeof(gr_complex) * length);
}

//! One port of bytes if \p present, else none.
inline io_signature::sptr byte_port(bool present)
{
    return io_signature::make(present, present, present);
}

//! An output buffer large enough that waking threads costs less than the work, in items.
//! It adds no delay, since a block never waits for its buffer to fill.
inline long buffer_items(int length = 1)
{
    // A buffer is whole pages, or GNU Radio rounds it up and warns.
    const long step = 512 / std::gcd(length, 512);
    return (std::max(65536 / length, 4) + step - 1) / step * step;
}

inline void check_same_length(const waveform& wave, int n)
{
    require(wave.n() == n,
            "the new waveform has n={}, but the block's ports are fixed at n={}",
            wave.n(), n);
}

} // namespace gr::ddwave
