// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/diagonal.h"

namespace gr::ddwave {

/*!
 * \brief The common delay and Doppler whose removal keeps most power on the diagonal.
 *
 * Rays count with their \p powers, as they do on average over many blocks. A step along
 * the lattice changes only the phases of the gains, so the delay is given modulo d. It is
 * whole: samples delayed by a fraction have lost their band edge, which no shift
 * restores.
 */
DDWAVE_API offset best_offset(const waveform& w,
                              const std::vector<ray>& rays,
                              const std::vector<double>& powers);

} // namespace gr::ddwave
