// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/constellation.h"

namespace gr::ddwave {

struct level_evidence;

/*!
 * \brief Weighs the points of a constellation by two kinds of evidence: what was heard of
 * each symbol, and the LLRs ln(P(0) / P(1)) that a code gives its bits.
 *
 * I and Q are independent, so each is weighed over its own few levels.
 */
class DDWAVE_API soft_demapper
{
public:
    //! \param symbols may be null, and then \p snr too, if nothing was heard
    void symbol_metrics(const constellation& points,
                        const cf* symbols,
                        const float* snr,
                        const float* priors,
                        std::size_t count);

    //! After symbol_metrics(): each bit's max-log LLR, apart from its own prior.
    void extrinsic(float* llrs);

    //! After symbol_metrics(): each symbol's mean and variance.
    void moments(cf* mean, float* variance);

private:
    level_evidence evidence() const;

    std::size_t d_count = 0;
    int d_axes = 0, d_depth = 0; // bits on each axis
    std::vector<float> d_levels;
    std::vector<float> d_heard, d_snr;      // [symbol][axis]
    std::vector<float> d_priors, d_results; // [bit][symbol][axis]
};

} // namespace gr::ddwave
