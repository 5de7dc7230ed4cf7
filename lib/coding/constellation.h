// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <gnuradio/ddwave/modes.h>

namespace gr::ddwave {

/*!
 * \brief Gray-mapped square QAM of unit mean power, and BPSK.
 *
 * A symbol's bits alternate between I and Q, signs first; a zero bit is the positive or
 * the inner half, as in TS 38.211 5.1. BPSK lies on the real axis. Bits are one a byte.
 */
class DDWAVE_API constellation
{
public:
    static const constellation& of(modulation kind);

    int bits() const { return d_bits; }

    //! Half the distance between neighbours.
    float unit() const { return d_unit; }

    void map(const std::uint8_t* bits, cf* symbols, std::size_t count) const;

    //! The bits of the nearest points.
    void demap(const cf* symbols, std::uint8_t* bits, std::size_t count) const;

    //! The nearest points.
    void slice(const cf* symbols, cf* nearest, std::size_t count) const;

    //! ln(P(0) / P(1)) of each bit, to first order, for symbols of the given \p snr.
    void
    soft_demap(const cf* symbols, const float* snr, float* llrs, std::size_t count) const;

private:
    explicit constellation(modulation kind);

    int d_bits;
    float d_unit;
    std::vector<cf> d_points;
};

} // namespace gr::ddwave
