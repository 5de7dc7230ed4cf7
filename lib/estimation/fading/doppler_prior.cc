// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/doppler_prior.h"

namespace gr::ddwave {
namespace {

constexpr int order = doppler_prior::order;
constexpr int distinct_rows = 2 * order + 1;

// The share of the power outside the band. It keeps P well conditioned, and lies below
// the error of the splines.
constexpr double out_of_band = 1e-6;

} // namespace

doppler_prior::doppler_prior(double band, int knots)
    : d_knots(knots), d_rows(std::min(knots, distinct_rows), row{})
{
    row covariance, filter{ 1 };
    for (int k = 0; k <= order; ++k)
        covariance[k] = sinc(2 * band * k);
    double error = covariance[0] + out_of_band;

    // P = A^T A / error, where row j of A predicts knot j from those before it.
    // Levinson's recursion lengthens the filter until it has its order.
    for (int j = 0; j < int(d_rows.size()); ++j) {
        const int length = std::min(j, order);
        if (j > 0 && j <= order) {
            double missed = 0;
            for (int k = 0; k < j; ++k)
                missed += filter[k] * covariance[j - k];
            const double reflection = -missed / error;
            const row shorter = filter;
            for (int k = 1; k <= j; ++k)
                filter[k] += reflection * shorter[j - k];
            error *= 1 - reflection * reflection;
        }
        for (int a = 0; a <= length; ++a)
            for (int b = a; b <= length; ++b)
                d_rows[j - a][b - a] += filter[a] * filter[b] / error;
        d_log_determinant -= std::log(error);
    }
    d_log_determinant -= (knots - int(d_rows.size())) * std::log(error);
}

const doppler_prior::row& doppler_prior::operator[](int knot) const
{
    const int skipped = d_knots - d_rows.size();
    return d_rows[knot <= order ? knot : std::max(knot - skipped, order)];
}

void gain_smoother::set(const doppler_prior& prior,
                        double power,
                        const Eigen::VectorXd& information)
{
    d_power = power;
    d_information = &information;
    // Rows of zeros on both sides spare the loops their ends.
    d_factor.assign(prior.knots() + 2 * order, {});
    d_log_determinant = -prior.log_determinant();
    double product = 1;
    for (int j = 0; j < prior.knots(); ++j) {
        doppler_prior::row* const l = &d_factor[order + j];
        doppler_prior::row scaled = prior[j], made; // L D, and L
        double pivot = scaled[0] + power * information[j];
#pragma GCC unroll 6
        for (int k = order; k >= 1; --k) {
#pragma GCC unroll 6
            for (int far = order; far > k; --far)
                scaled[k] -= scaled[far] * l[-k][far - k];
            made[k] = scaled[k] * l[-k][0];
            pivot -= scaled[k] * made[k];
        }
        made[0] = 1 / pivot;
        *l = made;
        product *= pivot;
        if (j % 8 == 7 || j + 1 == prior.knots()) // before it can overflow
            d_log_determinant += std::log(product), product = 1;
    }
}

void gain_smoother::eliminate(const cf* y) const
{
    d_work.resize(d_factor.size());
    std::fill_n(d_work.begin(), order, 0);
    std::fill_n(d_work.rbegin(), order, 0);
    for (std::size_t j = order; j + order < d_factor.size(); ++j) {
        cd sum = y[j - order];
#pragma GCC unroll 6
        for (int k = order; k >= 1; --k)
            sum -= d_factor[j][k] * d_work[j - k];
        d_work[j] = sum;
    }
}

void gain_smoother::solve(const cf* y, cf* u, cf* prior_u) const
{
    eliminate(y);
    for (std::size_t j = d_factor.size() - order; j-- > order;) {
        cd sum = d_work[j] * d_factor[j][0];
#pragma GCC unroll 6
        for (int k = order; k >= 1; --k)
            sum -= d_factor[j + k][k] * d_work[j + k];
        d_work[j] = sum;
        if (prior_u)
            prior_u[j - order] =
                cf(cd(y[j - order]) - d_power * (*d_information)[j - order] * sum);
        u[j - order] = cf(sum);
    }
}

Eigen::VectorXd gain_smoother::variances() const
{
    // Takahashi's recursion, on the corner of the inverse that lies within the band.
    Eigen::VectorXd diagonal(d_factor.size() - 2 * order);
    double corner[order][order] = {}; // of the knots after j
    for (int j = diagonal.size() - 1; j >= 0; --j) {
        const doppler_prior::row* const l = &d_factor[order + j];
        double across[order] = {}, own = l[0][0];
        for (int b = order - 1; b >= 0; --b)
            for (int a = 0; a < order; ++a)
                across[a] -= l[b + 1][b + 1] * corner[b][a];
        for (int a = 0; a < order; ++a)
            own -= l[a + 1][a + 1] * across[a];
        for (int a = order - 1; a > 0; --a)
            for (int b = order - 1; b > 0; --b)
                corner[a][b] = corner[a - 1][b - 1];
        for (int a = 1; a < order; ++a)
            corner[0][a] = corner[a][0] = across[a - 1];
        diagonal[j] = corner[0][0] = own;
    }
    return diagonal.cwiseMax(0).cwiseMin(1);
}

double gain_smoother::likelihood(const cf* y) const
{
    eliminate(y);
    double explained = 0;
    for (std::size_t j = 0; j < d_factor.size(); ++j)
        explained += std::norm(d_work[j]) * d_factor[j][0];
    return d_power * explained - d_log_determinant;
}

} // namespace gr::ddwave
