// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/soft_demapper.h"

#include <Eigen/Core>

namespace gr::ddwave {
namespace {

using values = Eigen::ArrayXf;

values strided(const float* first, std::size_t count, int stride)
{
    return values::Map(first, count, Eigen::InnerStride<>(stride));
}

constexpr float negligible = -30; // its exponential is nothing, but no denormal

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

    d_metrics.assign(d_levels.size() * d_axes * count, 0);
    for (int axis = 0; axis < d_axes; ++axis) {
        const auto score = [&](int label) {
            return values::Map(&d_metrics[(label * d_axes + axis) * count], count);
        };
        for (int b = 0; b < d_depth; ++b) {
            const values prior =
                strided(priors + b * d_axes + axis, count, points.bits());
            for (int label = 0; label < 1 << b; ++label)
                score(label + (1 << b)) = score(label) - prior;
        }
        if (!symbols)
            continue;
        const values part =
            strided(reinterpret_cast<const float*>(symbols) + axis, count, 2);
        for (std::size_t label = 0; label < d_levels.size(); ++label)
            score(label) +=
                values::Map(snr, count) * d_levels[label] * (2 * part - d_levels[label]);
    }
}

void soft_demapper::extrinsic(const float* priors, float* llrs) const
{
    const std::size_t size = d_axes * d_count, bits = d_axes * d_depth;
    for (int b = 0; b < d_depth; ++b) {
        values best[2] = { values::Map(&d_metrics[0], size),
                           values::Map(&d_metrics[size << b], size) };
        for (std::size_t label = 1; label < d_levels.size(); ++label) {
            values& side = best[label >> b & 1];
            side = side.max(values::Map(&d_metrics[label * size], size));
        }
        for (int axis = 0; axis < d_axes; ++axis)
            for (std::size_t k = 0; k < d_count; ++k) {
                const std::size_t from = axis * d_count + k,
                                  to = k * bits + b * d_axes + axis;
                llrs[to] = best[0][from] - best[1][from] - priors[to];
            }
    }
}

void soft_demapper::moments(cf* mean, float* variance)
{
    const std::size_t size = d_axes * d_count;
    const auto score = [&](int label) {
        return values::Map(&d_metrics[label * size], size);
    };
    values best = score(0), total = values::Zero(size), first = total, second = total;
    for (std::size_t label = 1; label < d_levels.size(); ++label)
        best = best.max(score(label));
    for (std::size_t label = 0; label < d_levels.size(); ++label) {
        score(label) = (score(label) - best).max(negligible).exp();
        total += score(label);
        first += d_levels[label] * score(label);
    }
    first /= total;
    for (std::size_t label = 0; label < d_levels.size(); ++label)
        second += (d_levels[label] - first).square() * score(label);
    second /= total;
    for (std::size_t k = 0; k < d_count; ++k) {
        mean[k] = { first[k], d_axes > 1 ? first[d_count + k] : 0 };
        variance[k] = second[k] + (d_axes > 1 ? second[d_count + k] : 0);
    }
}

} // namespace gr::ddwave
