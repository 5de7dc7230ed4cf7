// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/prediction.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t max_order = 20; // gains 60 dB at four values a cycle
constexpr std::size_t max_tests = 48; // values on which a predictor is judged

//! Levinson's recursion, for a spectrum that is flat up to \p band cycles a step.
std::vector<double> predictor(std::size_t order, double band, double noise)
{
    std::vector<double> weights, correlation;
    for (std::size_t lag = 0; lag <= order; ++lag)
        correlation.push_back(sinc(2 * band * lag));
    double error = 1 + noise;
    for (std::size_t size = 0; size < order; ++size) {
        double reflection = correlation[size + 1];
        for (std::size_t k = 0; k < size; ++k)
            reflection -= weights[k] * correlation[size - k];
        reflection /= error;
        const std::vector<double> mirror(weights.rbegin(), weights.rend());
        for (std::size_t k = 0; k < size; ++k)
            weights[k] -= reflection * mirror[k];
        weights.push_back(reflection);
        error *= 1 - reflection * reflection;
    }
    return weights;
}

cd guess(const std::vector<double>& weights, const cf* at, int step)
{
    cd sum = 0;
    for (const double weight : weights)
        sum += weight * cd(*(at -= step));
    return sum;
}

} // namespace

void predict(const std::vector<cf*>& lasts, int step, std::size_t known, int count)
{
    const std::size_t order = std::min(max_order, 3 * known / 4);
    const int tests = std::min(max_tests, known - order);
    const auto miss = [&](const std::vector<double>& weights) {
        double sum = 0;
        for (const cf* at : lasts)
            for (int test = 0; test < tests; ++test, at -= step)
                sum += std::norm(guess(weights, at, step) - cd(*at));
        return sum;
    };
    std::vector<double> best{ 1 }; // holds the last value
    if (order > 0) {
        double least = miss(best);
        for (const double band : { 0.02, 0.07, 0.15, 0.255, 0.33, 0.42 })
            for (const double noise : { 1e-11, 1e-8, 1e-5, 1e-3, 1e-1 }) {
                const std::vector<double> weights = predictor(order, band, noise);
                if (const double error = miss(weights); error < least)
                    least = error, best = weights;
            }
    }
    for (cf* at : lasts)
        for (int made = 0; made < count; ++made)
            at += step, *at = cf(guess(best, at, step));
}

} // namespace gr::ddwave
