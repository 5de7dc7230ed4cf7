// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame.h"

namespace gr::ddwave {

/*!
 * \brief The yardstick for the real receiver: its own best equalizer and decoder, told
 * the header, the channel and the noise.
 *
 * \p bursts has a row of \p count samples for each antenna. The burst began at sample 0
 * and went through that antenna's \p paths (in samples, as the channel takes them), with
 * \p noise_voltage added. With no \p iterations it keeps to one tap, as the real receiver
 * does. Returns the payload, or nothing if the CRC fails.
 */
DDWAVE_API bytes decode_informed(const link& settings,
                                 std::size_t length,
                                 const cf* bursts,
                                 std::size_t count,
                                 const std::vector<std::vector<path>>& paths,
                                 double noise_voltage,
                                 int iterations);

} // namespace gr::ddwave
