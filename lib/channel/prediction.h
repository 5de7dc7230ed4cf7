// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::ddwave {

/*!
 * \brief Continues sequences past their end by linear prediction.
 *
 * Each of \p lasts points to the last of \p known values that lie \p step apart, and has
 * room for \p count more. All share one predictor: the best for a flat band in white
 * noise, with the width and the noise that predict their known values best.
 */
void predict(const std::vector<cf*>& lasts, int step, std::size_t known, int count);

} // namespace gr::ddwave
