// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/delay_prior.h"

#include <Eigen/Eigenvalues>

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr float of_noise = 0.003f; // a tap below this share of it is left out

constexpr double largest_change = 10; // of a delay's power in one step of learning
// To its neighbours, so that a path can move along the grid.
constexpr float seepage = 1e-3f;
constexpr double forgotten = 1e-7; // of the whole: such a delay has no power
constexpr double least_power = 1e-9, most_power = 1e6;

} // namespace

delay_prior::delay_prior(const grid& settings)
    : d_steps(settings.steps), d_faintest(settings.faintest), d_slack(settings.slack)
{
    for (int i = 0; i < d_steps; ++i) {
        d_filters.push_back(settings.shape(double(i) / d_steps));
        d_slopes.push_back(echo_slope(double(i) / d_steps));
    }
}

void delay_prior::reset(int reach)
{
    d_reach = reach;
    d_powers.assign(2 * reach * d_steps + 1, 0);
    d_powers[reach * d_steps] = least_power;
}

void delay_prior::add(int lag, double power)
{
    const int middle = (lag + d_reach) * d_steps;
    for (int i = std::max(middle - d_steps / 2, 0);
         i <= std::min<int>(middle + d_steps / 2, d_powers.size() - 1); ++i)
        d_powers[i] += std::min(power, most_power) / (d_steps + 1);
}

void delay_prior::advance(double symbols)
{
    const auto by = floor_mod(std::lround(symbols * d_steps), d_powers.size());
    std::rotate(d_powers.begin(), d_powers.begin() + by, d_powers.end());
}

delay_prior::reached delay_prior::taps_of(const delay_filter& filter, int step) const
{
    reached taps;
    for (int k = 0; k < int(filter.taps.size()); ++k) {
        const int tap = step / d_steps + filter.first + k;
        if (tap >= 0 && tap <= 2 * d_reach && d_place[tap] >= 0) {
            taps.places[taps.count] = d_place[tap];
            taps.weights[taps.count++] = filter.taps[k];
        }
    }
    return taps;
}

template <class Visit>
void delay_prior::each_delay(Visit visit) const
{
    for (int step = 0; step < int(d_powers.size()); ++step)
        if (d_powers[step] > 0)
            visit(step, taps_of(d_filters[step % d_steps], step));
}

void delay_prior::settle(double noise)
{
    std::vector<double> power(2 * d_reach + 1);
    d_place.resize(power.size());
    std::iota(d_place.begin(), d_place.end(), 0);
    each_delay([&](int step, const reached& taps) {
        for (int a = 0; a < taps.count; ++a)
            power[taps.places[a]] += d_powers[step] * taps.weights[a] * taps.weights[a];
        if (d_slack == 0)
            return;
        const reached slope = taps_of(d_slopes[step % d_steps], step);
        for (int a = 0; a < slope.count; ++a)
            power[slope.places[a]] +=
                d_powers[step] * std::pow(d_slack * slope.weights[a], 2);
    });
    std::vector<double> sorted = power;
    std::sort(sorted.rbegin(), sorted.rend());
    const double total = std::accumulate(power.begin(), power.end(), 0.0);
    const double weakest =
        std::clamp(std::max(of_noise * noise, d_faintest * total),
                   sorted[std::min(most_taps, sorted.size()) - 1], sorted[0]);
    d_lags.clear();
    for (int tap = 0; tap <= 2 * d_reach; ++tap) {
        d_place[tap] = power[tap] >= weakest ? int(d_lags.size()) : -1;
        if (d_place[tap] >= 0)
            d_lags.push_back(tap - d_reach);
    }

    Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(d_lags.size(), d_lags.size());
    each_delay([&](int step, const reached& taps) {
        for (int b = 0; b < taps.count; ++b)
            for (int a = b; a < taps.count; ++a)
                covariance(taps.places[a], taps.places[b]) +=
                    d_powers[step] * taps.weights[a] * taps.weights[b];
    });
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solved(covariance);
    d_tap_powers = covariance.diagonal();
    d_mode_powers = solved.eigenvalues().cwiseMax(forgotten * total);
    d_exact_modes = solved.eigenvectors();
    d_modes = d_exact_modes.cast<float>();
}

void delay_prior::learn(const Eigen::MatrixXd& found, const Eigen::VectorXd& expected)
{
    const Eigen::MatrixXd &u = d_exact_modes, scaled = u * expected.asDiagonal();
    const Eigen::MatrixXd rotated = u * found;
    const Eigen::MatrixXd above = rotated * u.transpose(), below = scaled * u.transpose();
    double total = 0;
    each_delay([&](int step, const reached& taps) {
        double seen = 0, due = 0;
        for (int b = 0; b < taps.count; ++b)
            for (int a = 0; a < taps.count; ++a) {
                seen += taps.weights[a] * taps.weights[b] *
                        above(taps.places[a], taps.places[b]);
                due += taps.weights[a] * taps.weights[b] *
                       below(taps.places[a], taps.places[b]);
            }
        const double change = due > 0 && seen / due > 0 ? seen / due : 0;
        double& p = d_powers[step];
        p = std::min(p * std::clamp(change, 1 / largest_change, largest_change),
                     most_power);
        total += p;
    });

    const std::vector<double> before = d_powers;
    for (std::size_t i = 0; i < before.size(); ++i) {
        const double around = std::max(before[i > 0 ? i - 1 : i],
                                       before[std::min(i + 1, before.size() - 1)]);
        d_powers[i] = std::max(before[i], seepage * around);
        if (d_powers[i] < forgotten * total)
            d_powers[i] = 0;
    }
    d_powers[d_reach * d_steps] = std::max(d_powers[d_reach * d_steps], least_power);
}

Eigen::MatrixXf delay_prior::slopes() const
{
    Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(d_lags.size(), d_lags.size());
    each_delay([&](int step, const reached& taps) {
        const reached slope = taps_of(d_slopes[step % d_steps], step);
        for (int b = 0; b < slope.count; ++b)
            for (int a = 0; a < taps.count; ++a)
                sum(taps.places[a], slope.places[b]) +=
                    d_powers[step] * taps.weights[a] * slope.weights[b];
    });
    const Eigen::MatrixXd half = sum * d_exact_modes;
    sum = d_exact_modes.transpose() * half;
    return sum.cast<float>();
}

std::vector<path> delay_prior::profile() const
{
    std::vector<path> paths;
    for (std::size_t i = 0; i < d_powers.size(); ++i)
        if (d_powers[i] > 0)
            paths.push_back({ double(i) / d_steps - d_reach, 0, std::sqrt(d_powers[i]) });
    return paths;
}

double delay_prior::spread() const
{
    double power = 0, first = 0, second = 0;
    for (std::size_t i = 0; i < d_powers.size(); ++i) {
        power += d_powers[i];
        first += d_powers[i] * i;
        second += d_powers[i] * i * i;
    }
    return std::sqrt(std::max(second / power - std::pow(first / power, 2), 0.0)) /
           d_steps;
}

} // namespace gr::ddwave
