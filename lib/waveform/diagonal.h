// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"
#include "waveform/transform.h"

namespace gr::ddwave {

//! |mean over j < M of exp(2 pi i j bins / M)|, signed: what a Doppler error leaves.
double dirichlet(double bins, int m);

/*!
 * \brief The diagonal of B^H H B, which is linear in the amplitudes of the rays.
 *
 * Only a tap at a delay t d reaches the diagonal. With a Doppler of nu bins it gives
 *
 *     exp(2 pi i [ nu (rho - t d) / n + m t / M + beta t (t + M) / (2 M) ])
 *         * mean_j exp(2 pi i j (nu - t beta) / M)
 *
 * On the lattice the mean is 1, and this is the eigenvalue of the point.
 */
class DDWAVE_API diagonal
{
public:
    diagonal(const waveform& w, const std::vector<ray>& rays, offset common = {});

    //! a[t d + rho], whose backward DFT over t is the diagonal.
    void by_delay(const cd* amplitudes, std::vector<cd>& a) const;
    void by_delay(const cd* amplitudes, samples& a) const;

private:
    template <class Vector>
    void sum_terms(const cd* amplitudes, Vector& a) const;

    struct term {
        std::size_t ray, row; // row = (t mod M) d; -t under the inverse DFT
        cd weight;            // at rho = 0
        cd step;              // from one rho to the next
        cd wrap;              // for the rho whose first sample lies in the prefix
    };
    std::size_t d_n, d_d, d_unwrapped;
    std::vector<term> d_terms;
};

//! The share of the energy of one block's B^H H B that lies off its diagonal.
DDWAVE_API double block_leakage(const waveform& w,
                                const std::vector<ray>& rays,
                                const std::vector<cd>& amplitudes,
                                offset common = {});

} // namespace gr::ddwave
