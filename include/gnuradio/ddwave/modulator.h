// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::ddwave {

//! \brief Vectors of n symbols in, vectors of n samples out: x = B s.
class DDWAVE_API modulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<modulator>;

    static sptr make(const waveform& wave);

    //! Takes effect at the next vector. n cannot change.
    virtual void set_waveform(const waveform& wave) = 0;
};

} // namespace gr::ddwave
