// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/spline_taps.h"
#include "dsp/fused.h"
#include "dsp/simd.h"

#include <utility>

namespace gr::ddwave {
namespace {

static_assert(3 * spline_taps::coarsest + heard_after + max_lag < padded<cf>::margin);

//! The three bells that cover a point \p u of the way through a spacing, earliest first.
Eigen::Vector3f bells(float u)
{
    return { (1 - u) * (1 - u) / 2, 0.5f + u * (1 - u), u * u / 2 };
}

samples bell_rows(int spacing)
{
    const int row = std::max(spacing, most_doubles);
    samples rows(3 * row);
    for (int q = 0; q < spacing; ++q) {
        const Eigen::Vector3f values = bells((q + 0.5f) / spacing);
        for (int part = 0; part < 3; ++part)
            rows[part * row + q] = { values[part], values[part] };
    }
    return rows;
}

} // namespace

knot_matrix times(const knot_matrix& m, const Eigen::MatrixXf& by)
{
    knot_matrix product(m.rows(), by.cols());
    std::vector<const float*> columns(m.cols());
    for (int i = 0; i < m.cols(); ++i)
        columns[i] = parts(m).col(i).data();
    fused().mix(reinterpret_cast<float*>(product.data()), 2 * m.rows(), by.cols(),
                columns.data(), by.data(), m.cols(), 2 * m.rows());
    return product;
}

void spline_taps::set_spacing(int spacing)
{
    if (std::exchange(d_spacing, spacing) == spacing)
        return;
    d_bells = bell_rows(spacing);
    d_coarse_bells = bell_rows(spacing / held_symbols);
}

spline_shape spline_taps::shape(bool coarse) const
{
    const samples& rows = coarse ? d_coarse_bells : d_bells;
    return { lags.size(),
             std::size_t(knots()),
             std::size_t(coarse ? d_spacing / held_symbols : d_spacing),
             lags.data(),
             reinterpret_cast<const float*>(rows.data()),
             2 * rows.size() / 3 };
}

void spline_taps::reset(std::size_t length, int spacing)
{
    d_length = length;
    set_spacing(spacing);
    lags.clear();
    held = false;
    values.resize(knots(), 0);
}

void spline_taps::reshape(std::size_t length,
                          int spacing,
                          const std::vector<int>& new_lags)
{
    if (new_lags != lags) {
        knot_matrix kept = knot_matrix::Zero(knots(), new_lags.size());
        for (std::size_t i = 0; i < new_lags.size(); ++i) {
            const auto old = std::lower_bound(lags.begin(), lags.end(), new_lags[i]);
            if (old != lags.end() && *old == new_lags[i])
                kept.col(i) = values.col(old - lags.begin());
        }
        values.swap(kept);
        lags = new_lags;
    }
    if (length == d_length && spacing == d_spacing)
        return;
    const double old_spacing = d_spacing, old_chunks = knots() - 2;
    const double end = length == d_length ? INFINITY : d_length;
    d_length = length;
    set_spacing(spacing);
    knot_matrix moved = knot_matrix::Zero(knots(), lags.size());
    for (int j = 0; j < knots() && time_of(j) < end; ++j) {
        const double at = std::clamp((time_of(j) + 0.5) / old_spacing, 0.0, old_chunks);
        const int chunk = std::min(at, old_chunks - 1);
        const Eigen::Vector3f share = bells(at - chunk);
        for (int part = 0; part < 3; ++part)
            moved.row(j) += share[part] * values.row(chunk + part);
    }
    values.swap(moved);
}

void spline_taps::turn_back(knot_matrix& m, double frequency) const
{
    if (frequency == 0)
        return;
    Eigen::VectorXcf turns(m.rows());
    cd turn = phasor(-frequency * time_of(0));
    const cd step = phasor(-frequency * d_spacing);
    for (int j = 0; j < m.rows(); ++j, turn *= step)
        turns[j] = cf(turn);
    for (int i = 0; i < m.cols(); ++i)
        simd().multiply(m.col(i).data(), m.col(i).data(), turns.data(), m.rows());
}

void spline_taps::gains(std::size_t first,
                        std::size_t count,
                        cf* out,
                        std::size_t stride) const
{
    fused().spline_gains(shape(), values.data(), first, count, out, stride);
}

bool spline_taps::holds() const
{
    return held && d_spacing >= held_run && lags.size() <= most_held_taps;
}

void spline_taps::filter(const knot_matrix& m, const padded<cf>& x, padded<cf>& y) const
{
    y.resize(d_length);
    if (holds())
        return fused().held_filter(shape(true), m.data(), x.data(), y.data());
    fused().spline_filter(shape(), m.data(), x.data(), y.data());
}

void spline_taps::correlate(const padded<cf>& y,
                            const padded<cf>& x,
                            knot_matrix& m) const
{
    m.resize(knots(), lags.size());
    if (holds())
        return fused().held_adjoint(shape(true), m.data(), x.data(), y.data());
    fused().spline_adjoint(shape(), m.data(), x.data(), y.data());
}

Eigen::VectorXd spline_taps::information(const padded<cf>& weighted,
                                         const padded<cf>& x) const
{
    constexpr int no_lag = 0;
    spline_shape one_tap = shape();
    one_tap.taps = 1, one_tap.lags = &no_lag;
    Eigen::VectorXcf sums(knots());
    fused().spline_adjoint(one_tap, sums.data(), x.data(), weighted.data());
    return sums.real().cast<double>();
}

} // namespace gr::ddwave
