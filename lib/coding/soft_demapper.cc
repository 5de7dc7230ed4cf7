// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/soft_demapper.h"
#include "dsp/fused.h"

#include <algorithm>
#include <cstring>

namespace gr::ddwave {
namespace {

//! Copies \p count groups of \p axes floats. The steps count groups.
void regroup(float* out,
             std::size_t out_step,
             const float* in,
             std::size_t in_step,
             int axes,
             std::size_t count)
{
    if (out_step == 1 && in_step == 1)
        std::copy_n(in, axes * count, out);
    else // only a constellation with two axes has several bits on one
        for (std::size_t k = 0; k < count; ++k)
            std::memcpy(out + 2 * k * out_step, in + 2 * k * in_step, 2 * sizeof(float));
}

} // namespace

void soft_demapper::symbol_metrics(const constellation& points,
                                   const cf* symbols,
                                   const float* snr,
                                   const float* priors,
                                   std::size_t count)
{
    d_count = count;
    d_axes = std::min(points.bits(), 2);
    d_depth = points.bits() / d_axes;
    d_levels.resize(1 << d_depth);
    for (std::size_t label = 0; label < d_levels.size(); ++label) {
        std::uint8_t bits[8] = {};
        for (int b = 0; b < d_depth; ++b)
            bits[b * d_axes] = label >> b & 1;
        cf point;
        points.map(bits, &point, 1);
        d_levels[label] = point.real();
    }

    const std::size_t size = d_axes * count;
    d_priors.resize(d_depth * size);
    d_results.resize(std::max(d_depth, 2) * size);
    for (int b = 0; b < d_depth; ++b)
        regroup(&d_priors[b * size], 1, priors + b * d_axes, d_depth, d_axes, count);
    d_heard.assign(size, 0);
    d_snr.assign(size, 0);
    if (!symbols)
        return;
    if (d_axes == 1) {
        for (std::size_t k = 0; k < count; ++k)
            d_heard[k] = symbols[k].real(), d_snr[k] = snr[k];
        return;
    }
    std::copy_n(reinterpret_cast<const float*>(symbols), size, d_heard.begin());
    for (std::size_t k = 0; k < count; ++k)
        d_snr[2 * k] = d_snr[2 * k + 1] = snr[k];
}

level_evidence soft_demapper::evidence() const
{
    return { d_depth,        d_axes * d_count, d_levels.data(),
             d_heard.data(), d_snr.data(),     d_priors.data() };
}

void soft_demapper::extrinsic(float* llrs)
{
    fused().extrinsic(evidence(), d_results.data());
    for (int b = 0; b < d_depth; ++b)
        regroup(llrs + b * d_axes, d_depth, &d_results[b * d_axes * d_count], 1, d_axes,
                d_count);
}

void soft_demapper::moments(cf* mean, float* variance)
{
    float* const parts = d_results.data();
    if (d_axes == 1) {
        fused().moments(evidence(), parts, variance);
        std::copy_n(parts, d_count, mean);
        return;
    }
    fused().moments(evidence(), reinterpret_cast<float*>(mean), parts);
    for (std::size_t k = 0; k < d_count; ++k)
        variance[k] = parts[2 * k] + parts[2 * k + 1];
}

} // namespace gr::ddwave
