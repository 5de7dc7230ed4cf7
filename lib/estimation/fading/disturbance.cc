// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/disturbance.h"
#include "dsp/fused.h"
#include "dsp/simd.h"

#include <Eigen/Core>

namespace gr::ddwave {
namespace {

constexpr std::size_t cell = 4; // symbols that share a level, as in loudness()
constexpr int most_levels = 28;
constexpr float change = 6; // the log-likelihood that a change of level must gain
constexpr float log_of_two = 0.6931472f;

//! Viterbi's search on the \p loudness of the cells of \p count symbols.
template <int Levels>
void follow(const float* loudness,
            const float* expected,
            std::size_t count,
            float* excess)
{
    using costs = Eigen::Array<float, Levels, 1>;
    costs inverse, penalty;
    for (int level = 0; level < Levels; ++level) {
        inverse[level] = 1.f / (1 << level);
        penalty[level] = cell * level * log_of_two;
    }
    // Over the least, before each cell and after the last.
    Eigen::Array<float, Levels, Eigen::Dynamic> behind(Levels,
                                                       (count + cell - 1) / cell + 1);
    costs cost = costs::Constant(change);
    cost[0] = 0;
    for (int c = 0; behind.col(c) = cost, c + 1 < behind.cols(); ++c) {
        cost = cost.min(change) +
               (std::min<float>(loudness[c], 1 << most_levels) * inverse + penalty);
        cost -= cost.minCoeff();
    }
    int level = 0;
    for (int c = behind.cols() - 1; c > 0; --c) {
        if (c + 1 == behind.cols() || !(behind(level, c) < change))
            behind.col(c).minCoeff(&level);
        for (std::size_t q = (c - 1) * cell; level > 0 && q < std::min(count, c * cell);
             ++q)
            excess[q] = ((1 << level) - 1) * expected[q];
    }
}

void follow_levels(const float* loudness,
                   const float* expected,
                   std::size_t count,
                   float* excess)
{
    constexpr int few = 8;
    const float loudest =
        Eigen::ArrayXf::Map(loudness, (count + cell - 1) / cell).maxCoeff();
    (loudest <= cell << (few - 1) ? follow<few> : follow<most_levels>)(loudness, expected,
                                                                       count, excess);
}

} // namespace

double quiet_power(const cf* x, std::size_t count)
{
    constexpr std::size_t run = 32;
    // Of the mean, for the power of 32 Gaussian samples.
    constexpr double quartile = 0.876;
    constexpr double chance = 1.9; // times the mean: one run in 30,000 is louder
    std::vector<float> powers;
    for (std::size_t first = 0; first + run <= count; first += run)
        if (const float power = simd().energy(x + first, run) / run; power > 0)
            powers.push_back(power);
    if (powers.empty())
        return 0;
    std::sort(powers.begin(), powers.end());
    const double loudest = chance * powers[powers.size() / 4] / quartile;
    double sum = 0, runs = 0;
    for (const float power : powers)
        if (power <= loudest)
            sum += power, ++runs;
    return sum / runs;
}

void find_excess(const cf* residual,
                 const float* expected,
                 std::size_t count,
                 float* excess)
{
    std::vector<float> loudness((count + cell - 1) / cell);
    fused().loudness(loudness.data(), residual, expected, count);
    std::fill_n(excess, count, 0);

    // Only a stretch over which one of the first levels gains on level 0 needs the
    // search.
    const Eigen::Array4f level(1, 2, 3, 4), saved(1 / 2., 3 / 4., 7 / 8., 15 / 16.);
    Eigen::Array4f gain = Eigen::Array4f::Zero(), most = gain;
    for (std::size_t c = 0, first = 0; c < loudness.size(); ++c) {
        gain = (gain + (loudness[c] * saved - cell * log_of_two * level))
                   .max(0)
                   .min(4 * change);
        most = most.max(gain);
        // Looking seldom spares a branch that could not be predicted.
        if (c + 1 < loudness.size() && (c % 16 != 15 || gain.maxCoeff() > 0))
            continue;
        if (most.maxCoeff() > change)
            follow_levels(&loudness[first], expected + first * cell,
                          std::min(count, (c + 1) * cell) - first * cell,
                          excess + first * cell);
        first = c + 1;
        most.setZero();
    }
}

} // namespace gr::ddwave
