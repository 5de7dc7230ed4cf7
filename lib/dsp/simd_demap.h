// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Soft decisions among the 2^Depth levels of one axis, a register of values at a time.

#include "dsp/fused.h"
#include "dsp/simd_vector.h"

namespace gr::ddwave {
namespace {

//! e^x to six digits, for x from -80 to 0.
inline vf exponential(vf x)
{
    const vi twos =
        __builtin_convertvector(mul_add(x, splat(1.442695f), splat(-0.5f)), vi);
    const vf rest = mul_add(to_float(twos), splat(-0.69314718f), x);
    vf sum = splat(1.f / 720);
    for (const float term : { 1.f / 120, 1.f / 24, 1.f / 6, 0.5f, 1.f, 1.f })
        sum = mul_add(sum, rest, splat(term));
    return vf(vu(sum) + (vu(twos) << 23));
}

//! Calls body(at, metrics) with the logarithms of the levels' likelihoods.
template <class Body>
inline void each_metrics(const level_evidence& e, Body body)
{
    const auto run = [&](auto depth) {
        each<lanes>(e.count, [&](auto at) {
            vf metrics[1 << depth];
            metrics[0] = vf{};
            for (std::size_t b = 0; b < depth; ++b)
                for (int label = 0; label < 1 << b; ++label)
                    metrics[label + (1 << b)] =
                        metrics[label] - at(e.priors + b * e.count);
            const vf snr = at(e.snr), twice = 2 * at(e.heard);
            for (int label = 0; label < 1 << depth; ++label)
                metrics[label] = mul_add(snr * e.levels[label], twice - e.levels[label],
                                         metrics[label]);
            body(at, depth, metrics);
        });
    };
    switch (e.depth) {
    case 1:
        return run(constant<1>{});
    case 2:
        return run(constant<2>{});
    case 3:
        return run(constant<3>{});
    }
    run(constant<4>{});
}

inline void write_extrinsic(const level_evidence e, float* llrs)
{
    each_metrics(e, [&](auto at, auto depth, const vf* metrics) {
        for (std::size_t b = 0; b < depth; ++b) {
            vf best[2] = { metrics[0], metrics[1 << b] };
            for (int label = 1; label < 1 << depth; ++label)
                best[label >> b & 1] = larger(best[label >> b & 1], metrics[label]);
            at.put(llrs + b * e.count, best[0] - best[1] - at(e.priors + b * e.count));
        }
    });
}

inline void write_moments(const level_evidence e, float* mean, float* variance)
{
    constexpr float negligible = -30; // its exponential is nothing, but no denormal
    each_metrics(e, [&](auto at, auto depth, vf* metrics) {
        vf best = metrics[0], all{}, first{}, second{};
        for (int label = 1; label < 1 << depth; ++label)
            best = larger(best, metrics[label]);
        for (int label = 0; label < 1 << depth; ++label) {
            metrics[label] =
                exponential(larger(metrics[label] - best, splat(negligible)));
            all += metrics[label];
            first = mul_add(splat(e.levels[label]), metrics[label], first);
        }
        const vf share = 1 / all;
        first *= share;
        for (int label = 0; label < 1 << depth; ++label) {
            const vf off = e.levels[label] - first;
            second = mul_add(off * off, metrics[label], second);
        }
        at.put(mean, first);
        at.put(variance, second * share);
    });
}

} // namespace
} // namespace gr::ddwave
