// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/sync_interpolator.h>

#include <optional>

namespace gr::ddwave {

//! \brief Vectors of n symbols in, vectors of n samples out: x = B s.
class DDWAVE_API modulator : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<modulator>;

    //! With a \p cp_len it writes a stream, each block behind its prefix. That is what a
    //! cp_inserter after it would give, for half the copying.
    static sptr make(const waveform& wave, std::optional<int> cp_len = {});

    //! Takes effect at the next vector. n cannot change.
    virtual void set_waveform(const waveform& wave) = 0;
};

} // namespace gr::ddwave
