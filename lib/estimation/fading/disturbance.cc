// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/disturbance.h"
#include "dsp/simd.h"

#include <Eigen/Core>

#include <array>

namespace gr::ddwave {
namespace {

constexpr std::size_t cell = 4; // symbols that share a level
constexpr int most_levels = 28;
constexpr float change = 6; // the log-likelihood that a change of level must gain
constexpr float log_of_two = 0.6931472f;

//! Viterbi's search on the \p loudness of the cells of \p count symbols.
void follow_levels(const float* loudness,
                   const float* expected,
                   std::size_t count,
                   float* excess)
{
    const std::size_t cells = (count + cell - 1) / cell;
    const float loudest = *std::max_element(loudness, loudness + cells);
    int levels = 1;
    while (levels < most_levels && float(cell << (levels - 1)) < loudest)
        ++levels;

    std::array<float, most_levels> cost, inverse, penalty;
    for (int level = 0; level < levels; ++level) {
        cost[level] = level > 0 ? change : 0;
        inverse[level] = std::ldexp(1.f, -level);
        penalty[level] = cell * level * log_of_two;
    }
    struct step {
        std::uint32_t stayed; // a bit for each level
        int cheapest;         // before this cell
    };
    std::vector<step> steps(cells);
    int cheapest = 0;
    float least = 0;
    for (std::size_t c = 0; c < steps.size(); ++c) {
        const float before = least,
                    heard = std::min<float>(loudness[c], 1 << most_levels);
        step made{ 0, cheapest };
        least = INFINITY;
        for (int level = 0; level < levels; ++level) {
            const float behind = cost[level] - before;
            made.stayed |= std::uint32_t(behind < change) << level;
            cost[level] =
                std::min(behind, change) + heard * inverse[level] + penalty[level];
            cheapest = cost[level] < least ? level : cheapest;
            least = std::min(least, cost[level]);
        }
        steps[c] = made;
    }
    for (std::size_t c = steps.size(), level = cheapest; c-- > 0;) {
        for (std::size_t q = c * cell; q < std::min(count, (c + 1) * cell); ++q)
            excess[q] = ((1 << level) - 1) * expected[q];
        if (!(steps[c].stayed >> level & 1))
            level = steps[c].cheapest;
    }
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
    for (std::size_t q = 0; q < count; ++q)
        excess[q] = std::norm(residual[q]) / expected[q];
    std::vector<float> loudness((count + cell - 1) / cell);
    for (std::size_t c = 0; c < count / cell; ++c)
        loudness[c] = Eigen::Array<float, cell, 1>::Map(excess + c * cell).sum();
    for (std::size_t q = count / cell * cell; q < count; ++q)
        loudness.back() += excess[q];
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
