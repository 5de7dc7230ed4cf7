// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/banded_channel.h"
#include "waveform/transform.h"

#include <gnuradio/ddwave/pilots.h>

namespace gr::ddwave {

/*!
 * \brief Conjugate gradients on the LMMSE equations (A^H A + noise I) s = A^H y, A = H B.
 *
 * The one-tap solution is the start, and its denominators are the preconditioner. An
 * iteration is two transforms and two passes of the channel.
 */
class refiner
{
public:
    refiner(const waveform& w,
            int cp_len,
            std::vector<delay_filter> filters,
            planning effort);

    //! Set its curves before each block.
    banded_channel& channel() { return d_channel; }

    /*!
     * Solves for \p s, given the block \p y, its demodulated form \p z and their gains
     * \p g. Stops early once the error left is below \p tolerance times the noise.
     * Returns the iterations used.
     * \param known    if given, only its data is solved for
     * \param faintest as for banded_channel::assemble()
     */
    int solve(const cf* y,
              const cf* z,
              const cf* g,
              float noise,
              int iterations,
              float tolerance,
              cf* s,
              const pilots* known = nullptr,
              double faintest = 0);

    //! After solve(), on the same channel: for symbols with this \p mean and \p variance.
    int solve_again(const cf* y,
                    const cf* g,
                    const cf* mean,
                    float variance,
                    int iterations,
                    float tolerance,
                    cf* s,
                    const pilots& known);

    //! After either: the share of its variance that a symbol keeps, if it spreads evenly.
    double spread_error() { return d_channel.spread_error(d_noise); }

    //! noise / (A^H A + noise I)[k, k] after solve(): a floor under symbol k's error.
    float error_floor(std::size_t k) const { return d_noise * d_inverse[k].real(); }

private:
    void precondition(const cf* g, const pilots* known);
    int iterate(const cf* y, const cf* mean, int iterations, float enough, cf* s);
    void forward(const cf* s, cf* y);
    void backward(const cf* y, cf* s);

    std::size_t d_n;
    banded_channel d_channel;
    modulator_kernel d_modulate;
    demodulator_kernel d_demodulate;
    float d_heard_noise = 0, d_noise = 0; // the second over the symbols' variance
    samples d_inverse, d_residual, d_scaled, d_direction, d_image, d_x, d_y;
};

} // namespace gr::ddwave
