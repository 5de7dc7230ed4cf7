// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/spline_taps.h"
#include "dsp/simd.h"

namespace gr::ddwave {
namespace {

static_assert(3 * spline_taps::coarsest + heard_after + max_lag < padded<cf>::margin);

//! The three bells that cover a point \p u of the way through a spacing, earliest first.
Eigen::Vector3f bells(float u)
{
    return { (1 - u) * (1 - u) / 2, 0.5f + u * (1 - u), u * u / 2 };
}

} // namespace

knot_matrix times(const knot_matrix& m, const Eigen::MatrixXf& by)
{
    knot_matrix product(m.rows(), by.cols());
    const Eigen::MatrixXcf weights = by.cast<cf>();
    std::vector<const cf*> columns;
    for (int i = 0; i < m.cols(); ++i)
        columns.push_back(m.col(i).data());
    for (int k = 0; k < by.cols(); ++k)
        simd().combine(product.col(k).data(), columns.data(), weights.col(k).data(),
                       m.cols(), m.rows());
    return product;
}

void spline_taps::set_spacing(int spacing)
{
    d_spacing = spacing;
    d_bell.resize(3 * spacing);
    d_scratch.resize(3 * spacing);
    for (int q = 0; q < spacing; ++q)
        for (int part = 0; part < 3; ++part)
            d_bell[(2 - part) * spacing + q] = bells((q + 0.5f) / spacing)[part];
}

void spline_taps::reset(std::size_t length, int spacing)
{
    d_length = length;
    set_spacing(spacing);
    lags.clear();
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
    const simd_kernels& vector = simd();
    for (std::size_t done = 0, part; done < count; done += part) {
        const std::size_t chunk = (first + done) / d_spacing;
        const std::size_t into = (first + done) % d_spacing;
        part = std::min(d_spacing - into, count - done);
        const cf* rows[] = { &d_bell[2 * d_spacing + into], &d_bell[d_spacing + into],
                             &d_bell[into] };
        for (std::size_t i = 0; i < lags.size(); ++i)
            vector.combine(out + i * stride + done, rows, &values(chunk, i), 3, part);
    }
}

std::int64_t spline_taps::aim(int knot, const padded<cf>& x)
{
    const std::int64_t first = std::int64_t(knot - 2) * d_spacing;
    d_shifted.resize(lags.size());
    d_row.resize(lags.size());
    for (std::size_t i = 0; i < lags.size(); ++i)
        d_shifted[i] = x.data() + first - lags[i];
    return first;
}

void spline_taps::filter(const knot_matrix& m, const padded<cf>& x, padded<cf>& y)
{
    const simd_kernels& vector = simd();
    y.reset(d_length);
    for (int j = 0; j < knots(); ++j) {
        const std::int64_t first = aim(j, x);
        for (std::size_t i = 0; i < lags.size(); ++i)
            d_row[i] = m(j, i);
        vector.combine(d_scratch.data(), d_shifted.data(), d_row.data(), lags.size(),
                       d_bell.size());
        vector.multiply_add(y.data() + first, d_scratch.data(), d_bell.data(),
                            d_bell.size());
    }
}

void spline_taps::correlate(const padded<cf>& y, const padded<cf>& x, knot_matrix& m)
{
    const simd_kernels& vector = simd();
    m.resize(knots(), lags.size());
    for (int j = 0; j < knots(); ++j) {
        vector.multiply(d_scratch.data(), y.data() + aim(j, x), d_bell.data(),
                        d_bell.size());
        vector.dots(d_row.data(), d_shifted.data(), lags.size(), d_scratch.data(),
                    d_bell.size());
        for (std::size_t i = 0; i < lags.size(); ++i)
            m(j, i) = d_row[i];
    }
}

Eigen::VectorXd spline_taps::information(const float* weight, const padded<cf>& x) const
{
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(knots());
    for (std::size_t first = 0, chunk = 0; first < d_length;
         first += d_spacing, ++chunk) {
        Eigen::Vector3f sum = Eigen::Vector3f::Zero();
        for (std::size_t q = 0; q < std::min<std::size_t>(d_spacing, d_length - first);
             ++q) {
            const float value = weight[first + q] * std::norm(x.data()[first + q]);
            for (int part = 0; part < 3; ++part)
                sum[part] += value * d_bell[(2 - part) * d_spacing + q].real();
        }
        sums.segment<3>(chunk) += sum.cast<double>();
    }
    return sums;
}

} // namespace gr::ddwave
