// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"

#include <gnuradio/ddwave/waveform.h>

#include <optional>

namespace gr::ddwave {

//! Entry (q, (q - lag) mod n) of a matrix is diagonals[lag][q]. Those that meet add up.
using diagonals = std::map<int, std::vector<cd>>;

/*!
 * \brief H for one block in double precision, with the prefix folded in.
 *
 * Without a \p cp_len the block goes on past both its ends, as waveform::gains() takes
 * it. With one, a tap that hears another block is no part of H, and counts in stray().
 */
class DDWAVE_API block_channel
{
public:
    block_channel(const waveform& w,
                  const std::vector<path>& paths,
                  std::int64_t start,
                  std::optional<int> cp_len,
                  pulse shape = interpolator);

    //! \p taps[lag][q] is the gain with which sample q hears the block's sample q - lag.
    block_channel(const waveform& w, diagonals taps, int cp_len);

    //! Puts another antenna's rows, times \p factor, under these. Then y holds the block
    //! of each antenna in turn, power() is their sum and stray() their mean.
    void stack(block_channel other, double factor = 1);
    int rows() const { return d_n * (1 + d_below.size()); }

    const diagonals& taps() const { return d_taps; } //!< of the first antenna
    double power() const { return d_power; }         //!< mean over q, for unit symbols
    double stray() const { return d_stray; }

    //! y - H x
    std::vector<cd> residual(const cf* y, const cf* x) const;

    //! H^H y
    std::vector<cd> adjoint(const std::vector<cd>& y) const;

    //! The diagonals of H^H H at lags from 0 up; the others are their mirror.
    diagonals gram() const;

private:
    const diagonals& antenna(std::size_t a) const
    {
        return a == 0 ? d_taps : d_below[a - 1];
    }
    void fold(const waveform& w, std::optional<int> cp_len);

    int d_n;
    diagonals d_taps;
    std::vector<diagonals> d_below;
    double d_power = 0, d_stray = 0;
};

//! The diagonal of B^H G B.
std::vector<cd> symbol_gains(const waveform& w, const diagonals& matrix);

//! The same, for the Hermitian G of which \p gram is one half.
std::vector<double> symbol_energies(const waveform& w, const diagonals& gram);

} // namespace gr::ddwave
