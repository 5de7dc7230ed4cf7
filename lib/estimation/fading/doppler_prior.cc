// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/doppler_prior.h"

namespace gr::ddwave {
namespace {

constexpr int order = doppler_prior::order;
constexpr int distinct_rows = 2 * order + 1;

// The share of the power outside the band. It keeps P well conditioned, and lies below
// the error of the splines.
constexpr double out_of_band = 1e-6;

//! The columns of \p m for a register, from \p first on. The last fills what is left.
template <class Matrix>
auto columns_of(Matrix& m, int first)
{
    std::array<decltype(m.data()), most_doubles> columns;
    for (int i = 0; i < most_doubles; ++i)
        columns[i] = m.col(std::min<int>(first + i, m.cols() - 1)).data();
    return columns;
}

} // namespace

doppler_prior::doppler_prior(double band, int knots)
    : d_knots(knots), d_distinct(std::min(knots, distinct_rows))
{
    row covariance, filter{ 1 };
    const cd step = phasor(band);
    cd turn = covariance[0] = 1;
    for (int k = 1; k <= order; ++k)
        covariance[k] = (turn *= step).imag() / (2 * pi * band * k);
    double error = covariance[0] + out_of_band, errors = 1; // their product

    // P = A^T A / error, where row j of A predicts knot j from those before it.
    // Levinson's recursion lengthens the filter until it has its order.
    for (int j = 0; j < d_distinct; ++j) {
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
        const double precision = 1 / error;
        for (int a = 0; a <= length; ++a)
            for (int b = a; b <= length; ++b)
                d_rows[j - a][b - a] += filter[a] * filter[b] * precision;
        errors *= error;
    }
    d_log_determinant = -std::log(errors) - (knots - d_distinct) * std::log(error);
}

const doppler_prior::row& doppler_prior::operator[](int knot) const
{
    const int skipped = d_knots - d_distinct;
    return d_rows[knot <= order ? knot : std::max(knot - skipped, order)];
}

template <class Visit>
void gain_smoothers::each_register(Visit visit) const
{
    const int lanes = fused().smoothers(), knots = d_information->size();
    const std::size_t size = (knots + 2 * order) * (order + 1); // for one lane
    d_scratch.resize(std::max(d_scratch.size(), lanes * size));
    d_factors.resize(std::max(d_factors.size(), (d_count + lanes) * size));
    for (int first = 0; first < d_count; first += lanes)
        visit(smoother_lanes{ knots, &d_powers[first], d_information->data(),
                              &d_factors[first * size], d_scratch.data() },
              first);
}

void gain_smoothers::set(const doppler_prior& prior,
                         const Eigen::VectorXd& powers,
                         const Eigen::VectorXd& information)
{
    d_count = powers.size();
    d_powers.assign(powers.begin(), powers.end());
    d_powers.resize(d_count + most_doubles, powers[d_count - 1]);
    d_information = &information;
    d_prior_log_determinant = prior.log_determinant();
    d_prior_rows.resize(prior.knots());
    for (int j = 0; j < prior.knots(); ++j)
        d_prior_rows[j] = prior[j].data();
    each_register(
        [&](const smoother_lanes& s, int) { fused().factor(s, d_prior_rows.data()); });
}

void gain_smoothers::solve(const knot_matrix& y,
                           knot_matrix& u,
                           knot_matrix* prior_u) const
{
    each_register([&](const smoother_lanes& s, int first) {
        fused().solve(s, columns_of(y, first).data(), columns_of(u, first).data(),
                      prior_u ? columns_of(*prior_u, first).data() : nullptr);
    });
}

Eigen::MatrixXd gain_smoothers::variances() const
{
    Eigen::MatrixXd diagonals(d_information->size(), d_count);
    each_register([&](const smoother_lanes& s, int first) {
        fused().variances(s, columns_of(diagonals, first).data());
    });
    diagonals = diagonals.cwiseMax(0).cwiseMin(1);
    return diagonals;
}

double gain_smoothers::likelihood(const knot_matrix& y) const
{
    double sum = d_count * d_prior_log_determinant;
    each_register([&](const smoother_lanes& s, int first) {
        double explained[most_doubles], log_determinant[most_doubles];
        fused().likelihood(s, columns_of(y, first).data(), explained, log_determinant);
        for (int i = 0; i < std::min(fused().smoothers(), d_count - first); ++i)
            sum += s.powers[i] * explained[i] - log_determinant[i];
    });
    return sum;
}

} // namespace gr::ddwave
