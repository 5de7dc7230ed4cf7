// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/ray_delays.h"
#include "link/pulse.h"

#include <Eigen/Cholesky>

namespace gr::ddwave {
namespace {

constexpr std::size_t most_rays = 8;
constexpr double nearest = 0.75; // symbols: two that are closer may stand for a cluster

// Shares of the power. A ray must have the first. Below the second, one that lies too
// near another is only that one's change of shape, through Doppler or a drifting clock.
constexpr double faintest = 3e-5, of_no_account = 1e-3;

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd pulses(const std::vector<double>& delays, const std::vector<int>& lags)
{
    MatrixXd columns = MatrixXd::Zero(lags.size(), delays.size());
    for (std::size_t p = 0; p < delays.size(); ++p) {
        const delay_filter filter = cut_echo_filter(delays[p]);
        for (std::size_t i = 0; i < lags.size(); ++i)
            if (lags[i] >= filter.first && lags[i] <= filter.last())
                columns(i, p) = filter.taps[lags[i] - filter.first];
    }
    return columns;
}

//! The transpose of the pseudo-inverse.
MatrixXd separation_of(const MatrixXd& pulses)
{
    MatrixXd gram = pulses.transpose().lazyProduct(pulses);
    gram.diagonal().array() += 1e-9;
    return gram.llt().solve(pulses.transpose()).transpose();
}

//! The power that one more ray would explain, beside some others.
class newcomer
{
public:
    newcomer(const MatrixXd& covariance,
             const std::vector<int>& lags,
             const std::vector<double>& others)
        : d_covariance(covariance),
          d_lags(lags),
          d_others(pulses(others, lags)),
          d_separation(others.empty() ? d_others : separation_of(d_others))
    {
    }

    double power(double delay) const
    {
        VectorXd own = pulses({ delay }, d_lags);
        own -= d_others * (d_separation.transpose() * own).eval();
        return own.dot(d_covariance * own) / (own.squaredNorm() + 1e-6);
    }

    double climb(double delay) const
    {
        for (const double step : { 0.15, 0.03 })
            delay += step * std::clamp(summit(power(delay - step), power(delay),
                                              power(delay + step)),
                                       -2.0, 2.0);
        return delay;
    }

    //! Sought around the taps that the others leave most of.
    double best_delay() const
    {
        constexpr int tried = 3;
        const MatrixXd shared = d_covariance * d_separation;
        const MatrixXd powers = d_separation.transpose() * shared;
        VectorXd left =
            d_covariance.diagonal() +
            (d_others * powers - 2 * shared).cwiseProduct(d_others).rowwise().sum();
        double best = 0, most = -1;
        for (int i = 0; i < std::min<int>(tried, left.size()); ++i) {
            Eigen::Index tap;
            left.maxCoeff(&tap);
            left[tap] = -INFINITY;
            for (const double off : { 0.0, -0.33, 0.33 })
                if (const double found = power(d_lags[tap] + off); found > most)
                    most = found, best = d_lags[tap] + off;
        }
        return climb(best);
    }

private:
    const MatrixXd& d_covariance;
    const std::vector<int>& d_lags;
    const MatrixXd d_others, d_separation;
};

bool lie_apart(std::vector<double> delays)
{
    std::sort(delays.begin(), delays.end());
    return std::adjacent_find(delays.begin(), delays.end(), [](double a, double b) {
               return b - a < nearest;
           }) == delays.end();
}

} // namespace

ray_delays
find_ray_delays(const MatrixXd& covariance, const std::vector<int>& lags, double least)
{
    const double total = covariance.trace();
    ray_delays found;
    std::vector<double> delays;
    while (true) {
        const newcomer next(covariance, lags, delays);
        const double delay = next.best_delay(), power = next.power(delay);
        if (delays.empty())
            found.strongest = delay;
        else if (!(power > std::max(least, faintest * total)))
            break;
        std::vector<double> more = delays;
        more.push_back(delay);
        // Each ray's tails have pulled on the delays of the others.
        for (std::size_t turn = 0; more.size() > 1 && turn < 2 * more.size(); ++turn) {
            const double own = more.front();
            more.erase(more.begin());
            more.push_back(newcomer(covariance, lags, more).climb(own));
        }
        if (more.size() > most_rays || !lie_apart(more)) {
            if (power > of_no_account * total)
                return found;
            break;
        }
        delays = more;
    }
    found.delays = delays;
    found.separation = separation_of(pulses(delays, lags));
    Eigen::Index strongest;
    found.separation.cwiseProduct(covariance * found.separation)
        .colwise()
        .sum()
        .maxCoeff(&strongest);
    found.strongest = delays[strongest];
    return found;
}

} // namespace gr::ddwave
