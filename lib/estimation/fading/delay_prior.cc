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
    : d_steps(settings.steps), d_faintest(settings.faintest)
{
    const delay_filter widest = settings.shape(0.5);
    d_before = -widest.first, d_span = widest.taps.size();
    const auto placed = [&](const delay_filter& filter) {
        Eigen::VectorXd taps = Eigen::VectorXd::Zero(2 * d_span);
        std::copy(filter.taps.begin(), filter.taps.end(), &taps[filter.first + d_before]);
        return taps;
    };
    const auto product = [&](const Eigen::VectorXd& early, const Eigen::VectorXd& late) {
        band_matrix band(d_span, d_span);
        for (int t = 0; t < d_span; ++t)
            band.col(t) = early[t] * late.segment(t, d_span);
        return band;
    };
    for (int i = 0; i < d_steps; ++i) {
        const Eigen::VectorXd pulse = placed(settings.shape(double(i) / d_steps)),
                              slope = placed(echo_slope(double(i) / d_steps));
        d_squares.push_back(product(pulse, pulse));
        d_by_slope.push_back(product(pulse, slope));
        d_slope_by.push_back(product(slope, pulse));
        d_spreads.push_back((pulse.cwiseAbs2() + (settings.slack * slope).cwiseAbs2())
                                .head(d_span)
                                .transpose());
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

void delay_prior::add(const path& known)
{
    const double at = (known.delay + d_reach) * d_steps;
    for (int i = std::max<int>(at - 1, 0); i < std::min<int>(at + 3, d_powers.size());
         ++i)
        d_powers[i] += std::norm(known.gain) * std::max(2 - std::abs(i - at), 0.0) / 4;
}

void delay_prior::advance(double symbols)
{
    const auto by = floor_mod(std::lround(symbols * d_steps), d_powers.size());
    std::rotate(d_powers.begin(), d_powers.begin() + by, d_powers.end());
}

delay_prior::band_matrix
delay_prior::weighted_sum(const std::vector<band_matrix>& products) const
{
    band_matrix sum = band_matrix::Zero(products[0].rows(), 2 * d_reach + d_span);
    for (int step = 0; step < int(d_powers.size()); ++step)
        if (d_powers[step] > 0) {
            const band_matrix& own = products[step % d_steps];
            Eigen::VectorXd::Map(&sum(0, step / d_steps), own.size()) +=
                d_powers[step] * Eigen::VectorXd::Map(own.data(), own.size());
        }
    return sum;
}

template <class Visit>
void delay_prior::each_pair(Visit visit) const
{
    for (std::size_t a = 0; a < d_lags.size(); ++a)
        for (std::size_t b = a; b < d_lags.size() && d_lags[b] - d_lags[a] < d_span; ++b)
            visit(a, b, d_lags[b] - d_lags[a], d_lags[a] + d_reach + d_before);
}

void delay_prior::settle(double noise)
{
    d_noise = noise;
    const band_matrix spread = weighted_sum(d_spreads);
    const double* const first = spread.data() + d_before;
    const std::vector<double> power(first, first + 2 * d_reach + 1);
    std::vector<double> sorted = power;
    const auto last_kept = sorted.begin() + std::min(most_taps, sorted.size()) - 1;
    std::nth_element(sorted.begin(), last_kept, sorted.end(), std::greater<>());
    const double total = std::accumulate(power.begin(), power.end(), 0.0);
    const double weakest =
        std::clamp(std::max(of_noise * noise, d_faintest * total), *last_kept,
                   *std::max_element(power.begin(), power.end()));
    d_lags.clear();
    for (int tap = 0; tap <= 2 * d_reach; ++tap)
        if (power[tap] >= weakest)
            d_lags.push_back(tap - d_reach);

    const band_matrix band = weighted_sum(d_squares);
    d_covariance.setZero(d_lags.size(), d_lags.size());
    each_pair([&](int a, int b, int k, int t) { d_covariance(b, a) = band(k, t); });
    d_tap_powers = d_covariance.diagonal();
    d_least_mode = forgotten * total;
    d_solved.reset();
}

const delay_prior::eigenmodes& delay_prior::solved() const
{
    if (!d_solved) {
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> found(d_covariance);
        d_solved = { found.eigenvalues().cwiseMax(d_least_mode), found.eigenvectors(),
                     found.eigenvectors().cast<float>() };
    }
    return *d_solved;
}

void delay_prior::learn(const Eigen::MatrixXd& found, const Eigen::VectorXd& expected)
{
    const Eigen::MatrixXd &u = solved().exact, scaled = u * expected.asDiagonal();
    const Eigen::MatrixXd rotated = u * found;
    const Eigen::MatrixXd above = rotated * u.transpose(), below = scaled * u.transpose();
    band_matrix by_found = band_matrix::Zero(d_span, 2 * d_reach + d_span),
                by_expected = by_found;
    each_pair([&](int a, int b, int k, int t) {
        by_found(k, t) = above(a, b) + (k > 0 ? above(b, a) : 0);
        by_expected(k, t) = below(a, b) * (k > 0 ? 2 : 1);
    });
    double total = 0;
    for (int step = 0; step < int(d_powers.size()); ++step) {
        if (d_powers[step] == 0)
            continue;
        const auto project = [&](const band_matrix& band) {
            const int size = d_span * d_span;
            return Eigen::VectorXd::Map(&band(0, step / d_steps), size)
                .dot(Eigen::VectorXd::Map(d_squares[step % d_steps].data(), size));
        };
        const double seen = project(by_found), due = project(by_expected);
        const double change = due > 0 && seen / due > 0 ? seen / due : 0;
        double& p = d_powers[step];
        p = std::min(p * std::clamp(change, 1 / largest_change, largest_change),
                     most_power);
        total += p;
    }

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
    const band_matrix upper = weighted_sum(d_by_slope), lower = weighted_sum(d_slope_by);
    each_pair([&](int a, int b, int k, int t) {
        sum(a, b) = upper(k, t), sum(b, a) = lower(k, t);
    });
    const Eigen::MatrixXd half = sum * solved().exact;
    sum = solved().exact.transpose() * half;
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
