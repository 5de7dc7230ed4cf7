// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/tap_fit.h"
#include "dsp/conjugate_gradients.h"

namespace gr::ddwave {
namespace {

// Dopplers are in cycles a symbol, and in cycles a knot where that is said.
constexpr double first_band = 1.0 / 128; // its splines reach twice as far
constexpr double stillest = 1e-5;
constexpr double widest = 0.3;        // cycles a knot: beyond this they alias
constexpr double farthest = 1.5;      // times that: no edge of a band lies further out
constexpr double fewest_turns = 0.05; // over the burst: narrower bands all look alike
constexpr double off_centre = 0.7;  // of a band: the detected path may lie near its edge
constexpr float significant = 3.5f; // standard deviations at which a delay is given power

knot_matrix scale_rows(const knot_matrix& m, const Eigen::VectorXd& by_row)
{
    const Eigen::VectorXf weights = by_row.cast<float>();
    knot_matrix product(m.rows(), m.cols());
    for (int i = 0; i < m.cols(); ++i)
        simd().apply_weights(product.col(i).data(), m.col(i).data(), weights.data(),
                             m.rows());
    return product;
}

float inner(const knot_matrix& a, const knot_matrix& b)
{
    return simd().dot(a.data(), b.data(), a.size()).real();
}

void add_scaled(knot_matrix& out, const knot_matrix& a, const knot_matrix& b, float by)
{
    simd().add_scaled(out.data(), a.data(), b.data(), by, a.size());
}

} // namespace

int tap_fit::spacing_for(double band) const
{
    int spacing = spline_taps::coarsest;
    while (spacing > d_accuracy.finest && band * spacing > d_accuracy.turns_per_knot)
        spacing /= 2;
    return spacing;
}

void tap_fit::reset(std::size_t length, int reach, double band)
{
    clear(length, reach, std::clamp(band, first_band, widest / d_accuracy.finest));
}

void tap_fit::clear(std::size_t length, int reach, double band)
{
    d_band = band;
    d_taps.reset(length, spacing_for(d_band));
    d_delays.reset(reach);
    d_wide.lags.clear();
    d_lowest = INFINITY, d_highest = -INFINITY;
    d_errors.setZero(d_taps.knots());
}

void tap_fit::assume(std::size_t length,
                     int reach,
                     const std::vector<path>& paths,
                     double band,
                     double noise)
{
    clear(length, reach, std::clamp(band, stillest, first_band));
    for (const path& p : paths)
        d_delays.add(p);
    d_delays.settle(noise);
    reshape(length);
}

void tap_fit::reshape(std::size_t length)
{
    const Eigen::VectorXd errors = d_errors;
    const double spacing = d_taps.spacing();
    const double end = length == d_taps.length() ? INFINITY : d_taps.length();
    d_taps.reshape(length, spacing_for(d_band), d_delays.lags());
    d_errors.setConstant(d_taps.knots(), d_delays.tap_powers().sum());
    for (int j = 0; j < d_taps.knots() && d_taps.time_of(j) < end; ++j)
        d_errors[j] = errors[std::clamp<int>(d_taps.time_of(j) / spacing + 1, 0,
                                             errors.size() - 1)];
}

void tap_fit::survey(const observation& residual, double noise)
{
    // Each group of symbols is short enough for a gain to hold over it.
    constexpr double held_turns = 0.3, longest = 512;
    const std::size_t group = std::min(held_turns / d_band, longest);
    const std::size_t length = d_taps.length();
    const int reach = d_delays.reach(), count = 2 * reach + 1;
    std::vector<const cf*> shifted(count);
    samples sums(count), weighted(group);
    std::vector<double> excess(count);
    double variance = 1e-30;
    for (std::size_t first = 0; first < length; first += group) {
        const std::size_t part = std::min(group, length - first);
        const cf* x = residual.x.data() + first;
        for (int i = 0; i < count; ++i)
            shifted[i] = x - (i - reach);
        simd().apply_weights(weighted.data(), residual.heard + first,
                             residual.weight + first, part);
        simd().dots(sums.data(), shifted.data(), count, weighted.data(), part);
        const double by_chance =
            double(simd().energy(weighted.data(), part)) * simd().energy(x, part) / part;
        simd().apply_weights(weighted.data(), x, residual.weight + first, part);
        const double information = simd().dot(x, weighted.data(), part).real();
        for (int i = 0; i < count; ++i)
            excess[i] += std::norm(cd(sums[i])) - by_chance;
        variance += std::pow(std::max(information, by_chance), 2);
    }
    bool added = d_taps.lags.empty();
    for (int i = 0; i < count; ++i)
        if (excess[i] > significant * std::sqrt(variance))
            d_delays.add(i - reach, excess[i] / variance), added = true;
    if (added) {
        d_delays.settle(noise);
        reshape(length);
    }
}

void tap_fit::admit(const path& found, double noise)
{
    const double clear = 1.0 / d_taps.length(), limit = widest / d_accuracy.finest;
    d_lowest = std::min(d_lowest, found.doppler - clear);
    d_highest = std::max(d_highest, found.doppler + clear);
    d_band = std::min(std::max({ d_band, -d_lowest, d_highest }), limit);
    d_delays.add(std::lround(found.delay), std::norm(found.gain));
    d_delays.settle(noise);
    reshape(d_taps.length());
}

void tap_fit::advance(double symbols, double noise)
{
    d_delays.advance(symbols);
    d_delays.settle(noise);
    reshape(d_taps.length());
}

void tap_fit::narrow(double noise)
{
    if (d_wide.lags.empty())
        d_wide = d_taps, d_wide_noise = d_delays.noise();
    d_delays.settle(std::max(noise, d_wide_noise));
    reshape(d_taps.length());
}

void tap_fit::widen(std::size_t kept)
{
    if (d_wide.lags.empty())
        return;
    d_delays.settle(d_wide_noise);
    reshape(d_taps.length());
    const int knots = d_taps.knot_at(kept - 1);
    d_taps.values.topRows(knots) = d_wide.values.topRows(knots);
    d_wide.lags.clear();
}

void tap_fit::prepare_smoothers()
{
    const Eigen::VectorXd& powers = d_delays.mode_powers();
    d_smoothers.set({ d_band * d_taps.spacing(), d_taps.knots() }, powers, d_information);
    d_prepared_band = d_band;
    const Eigen::MatrixXd variances = d_smoothers.variances();
    d_errors.noalias() = variances * powers;
    d_expected.noalias() = variances.transpose() * d_information;
    d_unknowns = d_expected.cwiseProduct(powers);
}

knot_matrix tap_fit::smooth(const knot_matrix& evidence)
{
    knot_matrix by_mode = times(evidence, d_delays.modes());
    d_smoothers.solve(by_mode, by_mode);
    const Eigen::VectorXf powers = d_delays.mode_powers().cast<float>();
    return times(by_mode, powers.asDiagonal() * d_delays.modes().transpose());
}

void tap_fit::correlate(const observation& seen, const cf* y, knot_matrix& m)
{
    simd().apply_weights(d_weighted.data(), y, seen.weight, d_taps.length());
    d_taps.correlate(d_weighted, seen.x, m);
}

void tap_fit::solve(const observation& seen, int steps, float enough)
{
    d_weighted.resize(d_taps.length());
    std::fill_n(d_weighted.data() + d_taps.length(), 2 * spline_taps::coarsest, 0);
    simd().apply_weights(d_weighted.data(), seen.x.data(), seen.weight, d_taps.length());
    d_information = d_taps.information(d_weighted, seen.x);
    prepare_smoothers();

    // The prior's precision is never applied, since it takes z = smooth(y) to
    // y - information z. That product is a vector's pull.
    knot_matrix &c = d_taps.values, pull = scale_rows(c, d_information), residual;
    c = smooth(pull);
    add_scaled(pull, pull, scale_rows(c, d_information), -1);
    d_taps.filter(c, seen.x, d_y);
    simd().add_scaled(d_y.data(), seen.heard, d_y.data(), -1, d_taps.length());
    correlate(seen, d_y.data(), residual);
    add_scaled(residual, residual, pull, -1);

    const double unknowns = d_expected.dot(d_delays.mode_powers());
    knot_matrix z, direction(c.rows(), c.cols()), direction_pull, image;
    conjugate_gradients(
        c.data(), residual, z, direction, steps, enough * unknowns,
        [&] { z = smooth(residual); },
        [&](float beta) {
            knot_matrix z_pull = scale_rows(z, d_information);
            add_scaled(z_pull, residual, z_pull, -1);
            if (beta > 0)
                add_scaled(z_pull, z_pull, direction_pull, beta);
            direction_pull.swap(z_pull);
            d_taps.filter(direction, seen.x, d_y);
            correlate(seen, d_y.data(), image);
            add_scaled(image, image, direction_pull, 1);
            return inner(direction, image);
        },
        [&](float alpha, float) {
            add_scaled(pull, pull, direction_pull, alpha);
            add_scaled(residual, residual, image, -alpha);
            return true;
        });
    d_evidence = scale_rows(c, d_information);
    add_scaled(d_evidence, d_evidence, pull, 1);
    add_scaled(d_evidence, d_evidence, residual, 1);
    for (knot_matrix* m : { &c, &d_evidence })
        simd().sanitize(m->data(), m->data(), m->size());
}

double tap_fit::choose_band(const knot_matrix& by_mode, bool anew)
{
    int count = std::min<int>(d_accuracy.searched_modes, by_mode.cols());
    while (count > 1 && d_delays.mode_powers().tail(count)[0] * d_information.sum() <
                            d_accuracy.faint_mode)
        --count;
    const Eigen::VectorXd powers = d_delays.mode_powers().tail(count);
    const double limit = widest / d_taps.spacing();
    double centre = 0, best = -INFINITY;
    knot_matrix turned;
    const auto try_band = [&](double middle, double band) {
        band = std::clamp(band, stillest, limit);
        if (std::abs(middle) + band > farthest * limit)
            return false;
        if (best > -INFINITY && (middle - band > d_lowest || middle + band < d_highest))
            return false;
        turned = by_mode.rightCols(count);
        d_taps.turn_back(turned, middle);
        d_trial.set({ band * d_taps.spacing(), d_taps.knots() }, powers, d_information);
        const double likelihood = d_trial.likelihood(turned);
        if (!(likelihood > best))
            return false;
        best = likelihood, centre = middle, d_band = band;
        return true;
    };

    try_band(0, d_band);
    if (anew)
        for (double band = limit; band * d_taps.length() > fewest_turns; band /= 2)
            for (const double side : { 0.0, -off_centre, off_centre })
                try_band(side * band, band);
    // Each edge moves out or in, for as long as that helps.
    constexpr double move = 0.2; // of the band, on its middle and its half-width alike
    constexpr int most_moves = 8;
    for (const int side : { -1, 1 })
        for (const double by : { move, -move / (1 + move) }) {
            int moves = 0;
            while (moves < most_moves &&
                   try_band(centre + side * by * d_band, d_band * (1 + by)))
                ++moves;
            if (moves > 0)
                break;
        }
    return centre;
}

double tap_fit::learn(double noise, search bands)
{
    knot_matrix by_mode = times(d_evidence, d_delays.modes());
    const double centre =
        bands == search::none ? 0 : choose_band(by_mode, bands == search::all);
    d_lowest -= centre, d_highest -= centre;
    d_taps.turn_back(by_mode, centre);
    d_taps.turn_back(d_taps.values, centre);
    if (d_band != d_prepared_band)
        prepare_smoothers();

    knot_matrix u(by_mode.rows(), by_mode.cols()), &pulled = by_mode;
    d_smoothers.solve(by_mode, u, &pulled);
    const Eigen::MatrixXf found = parts(u).transpose() * parts(pulled);
    d_delays.learn(found.cast<double>(), d_expected);
    d_delays.settle(noise);
    reshape(d_taps.length());
    return centre;
}

tap_fit::drift tap_fit::find_drift() const
{
    knot_matrix found = times(d_evidence, d_delays.modes()), u = found;
    d_smoothers.solve(found, u, &found);
    const double half = (d_taps.knots() - 1) / 2.0 * d_taps.spacing();
    const knot_matrix moved =
        scale_rows(times(u, d_delays.slopes()),
                   Eigen::VectorXd::LinSpaced(d_taps.knots(), -half, half));

    // Least squares on that movement, in which the fading itself counts as noise.
    knot_matrix expected = scale_rows(moved, d_information);
    d_smoothers.solve(expected, u, &expected);
    const double information = inner(moved, expected),
                 stretch = inner(moved, found) / information;
    if (!(information > 0 && std::isfinite(stretch)))
        return { 0, 1 };
    return { stretch, 1 / std::sqrt(2 * information) };
}

} // namespace gr::ddwave
