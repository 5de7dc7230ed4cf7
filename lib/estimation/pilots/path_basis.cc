// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/pilots/path_basis.h"
#include "dsp/tone.h"
#include "waveform/diagonal.h"

#include <Eigen/Eigenvalues>

#include <set>

namespace gr::ddwave {
namespace {

constexpr std::size_t most_terms = 160;
constexpr double largest_change = 20; // of a power, in one step of learning
constexpr double useful_memory = 0.8;

double change(double found, double expected, double inertia)
{
    const double ratio = expected > 0 && found >= 0 ? found / expected : 1;
    return std::clamp((ratio + inertia) / (1 + inertia), 1 / largest_change,
                      largest_change);
}

//! True if they fill little of the grid of their delays and Dopplers, as a shear's points
//! do.
bool is_sparse(const std::vector<candidate>& all)
{
    std::set<double> delays, dopplers;
    for (const candidate& c : all)
        delays.insert(c.delay), dopplers.insert(c.doppler);
    return all.size() <= most_terms &&
           (dopplers.size() == 1 || 4 * all.size() < delays.size() * dopplers.size());
}

} // namespace

path_basis::path_basis(int n,
                       std::vector<candidate> candidates,
                       pulse shape,
                       std::size_t most_separate,
                       double faintest)
    : d_n(n),
      d_separate(candidates.size() <= most_separate || is_sparse(candidates)),
      d_candidates(std::move(candidates)),
      d_work(n)
{
    if (d_separate)
        separate(shape);
    else
        combine(shape, faintest);
    for (int r = 0; r < size(); ++r) {
        d_curve_of.push_back(d_curves[d_terms[r].curve].data());
        if (r == 0 || d_terms[r].filter != d_terms[r - 1].filter)
            d_first_term.push_back(r);
    }
    d_first_term.push_back(size());
    d_filtered.resize(d_filters.size() * n);
    for (const candidate& c : d_candidates)
        d_factors.push_back(std::sqrt(c.power) *
                            phasor(c.doppler * (c.delay - (n - 1) / 2.0)));
}

// Every curve has the phase 0 in the middle of the block, so that their overlaps are
// real.
void path_basis::separate(pulse shape)
{
    for (const candidate& c : d_candidates) {
        d_terms.push_back({ size(), size() });
        d_filters.push_back(shape(c.delay));
        tone(d_curves.emplace_back(d_n).data(),
             std::sqrt(c.power) * phasor(-c.doppler * (d_n - 1) / 2), c.doppler, d_n);
    }
}

void path_basis::axis::decompose(const Eigen::MatrixXd& overlaps)
{
    const Eigen::VectorXd roots = powers.cwiseSqrt();
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solved(
        roots.asDiagonal() * overlaps * roots.asDiagonal());
    values = solved.eigenvalues().reverse();
    modes = solved.eigenvectors().rowwise().reverse();
}

void path_basis::combine(pulse shape, double faintest)
{
    std::map<double, double> by_delay, by_doppler, memories;
    double total = 0;
    for (const candidate& c : d_candidates) {
        by_delay[c.delay] += c.power, by_doppler[c.doppler] += c.power, total += c.power;
        memories[c.doppler] = c.memory;
    }
    const auto fill = [](axis& one, const std::map<double, double>& powers,
                         double scale) {
        one.powers.resize(powers.size());
        for (const auto& [place, power] : powers) {
            one.powers[one.places.size()] = power * scale;
            one.places.push_back(place);
        }
    };
    fill(d_delays, by_delay, 1);
    fill(d_dopplers, by_doppler, 1 / total);
    const int rows = by_delay.size(), columns = by_doppler.size();
    d_candidates.clear();
    for (const auto& [delay, power] : by_delay)
        for (const auto& [doppler, share] : by_doppler)
            d_candidates.push_back(
                { delay, doppler, power * share / total, memories[doppler] });

    std::vector<delay_filter> filters;
    int first = std::ceil(d_delays.places[0]), last = 0;
    for (const double delay : d_delays.places) {
        filters.push_back(shape(delay));
        first = std::min(first, filters.back().first),
        last = std::max(last, filters.back().last());
    }
    Eigen::MatrixXd taps = Eigen::MatrixXd::Zero(last - first + 1, rows),
                    beats(columns, columns);
    for (int i = 0; i < rows; ++i)
        for (std::size_t k = 0; k < filters[i].taps.size(); ++k)
            taps(filters[i].first - first + k, i) = filters[i].taps[k];
    for (int a = 0; a < columns; ++a)
        for (int b = 0; b <= a; ++b)
            beats(a, b) = beats(b, a) =
                dirichlet((d_dopplers.places[a] - d_dopplers.places[b]) * d_n, d_n);
    d_delays.decompose(taps.transpose() * taps);
    d_dopplers.decompose(beats);

    std::vector<double> powers;
    for (int i = 0; i < rows; ++i)
        for (int j = 0; j < columns; ++j)
            powers.push_back(d_delays.values[i] * d_dopplers.values[j]);
    std::sort(powers.rbegin(), powers.rend());
    const double least = std::min(
        std::max(faintest, powers[std::min(most_terms, powers.size()) - 1]), powers[0]);
    int curves = 0;
    for (int i = 0; i < rows && d_delays.values[i] * d_dopplers.values[0] >= least; ++i) {
        const Eigen::VectorXf sum =
            (taps * d_delays.modes.col(i).cwiseProduct(d_delays.powers.cwiseSqrt()))
                .cast<float>();
        d_filters.push_back({ first, { sum.data(), sum.data() + sum.size() } });
        for (int j = 0; j < columns && d_delays.values[i] * d_dopplers.values[j] >= least;
             ++j)
            d_terms.push_back({ i, j }), curves = std::max(curves, j + 1);
    }

    samples tones(columns * d_n), weights(columns);
    std::vector<const cf*> each;
    for (int q = 0; q < columns; ++q) {
        const double doppler = d_dopplers.places[q];
        tone(&tones[q * d_n],
             std::sqrt(d_dopplers.powers[q]) * phasor(-doppler * (d_n - 1) / 2), doppler,
             d_n);
        each.push_back(&tones[q * d_n]);
    }
    for (int j = 0; j < curves; ++j) {
        for (int q = 0; q < columns; ++q)
            weights[q] = d_dopplers.modes(q, j);
        simd().combine(d_curves.emplace_back(d_n).data(), each.data(), weights.data(),
                       columns, d_n);
    }
}

Eigen::VectorXd path_basis::powers() const
{
    Eigen::VectorXd each(size());
    for (int r = 0; r < size(); ++r)
        each[r] = d_separate ? d_candidates[r].power
                             : d_delays.values[d_terms[r].filter] *
                                   d_dopplers.values[d_terms[r].curve];
    return each;
}

void path_basis::take(const cf* x)
{
    for (std::size_t i = 0; i < d_filters.size(); ++i)
        d_filters[i](x, &d_filtered[i * d_n], d_n);
}

void path_basis::rows(cf* out) const
{
    for (std::size_t r = 0; r < d_terms.size(); ++r)
        simd().multiply(out + r * d_n, &d_filtered[std::size_t(d_terms[r].filter) * d_n],
                        d_curve_of[r], d_n);
}

void path_basis::apply(const cf* z, cf* y)
{
    std::fill_n(y, d_n, 0);
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        const int r = d_first_term[i];
        simd().combine(d_work.data(), &d_curve_of[r], z + r, d_first_term[i + 1] - r,
                       d_n);
        simd().multiply_add(y, d_work.data(), &d_filtered[i * d_n], d_n);
    }
}

void path_basis::adjoint(const cf* y, cf* z)
{
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        const int r = d_first_term[i];
        simd().multiply_conj(d_work.data(), y, &d_filtered[i * d_n], d_n);
        simd().dots(z + r, &d_curve_of[r], d_first_term[i + 1] - r, d_work.data(), d_n);
    }
}

std::vector<path> path_basis::paths(const Eigen::VectorXcd& z) const
{
    std::vector<cd> gains(d_candidates.size());
    if (d_separate) {
        std::copy_n(z.data(), size(), gains.begin());
    } else {
        const int rows = d_delays.places.size(), columns = d_dopplers.places.size();
        std::vector<cd> by_mode(d_filters.size() * columns);
        for (int r = 0; r < size(); ++r)
            for (int q = 0; q < columns; ++q)
                by_mode[d_terms[r].filter * columns + q] +=
                    z[r] * d_dopplers.modes(q, d_terms[r].curve);
        for (int i = 0; i < rows; ++i)
            for (std::size_t mode = 0; mode < d_filters.size(); ++mode)
                for (int q = 0; q < columns; ++q)
                    gains[i * columns + q] +=
                        d_delays.modes(i, mode) * by_mode[mode * columns + q];
    }
    std::vector<path> all;
    for (const candidate& c : d_candidates)
        all.push_back({ c.delay, c.doppler, gains[all.size()] * d_factors[all.size()] });
    return all;
}

Eigen::MatrixXcd path_basis::transition(int later) const
{
    if (std::none_of(d_candidates.begin(), d_candidates.end(),
                     [](const candidate& c) { return c.memory > useful_memory; }))
        return {};
    // The first row of candidates has each Doppler once.
    std::vector<cd> turns;
    for (std::size_t q = 0; q < (d_separate ? size() : d_dopplers.places.size()); ++q)
        turns.push_back(d_candidates[q].memory * phasor(d_candidates[q].doppler * later));
    Eigen::MatrixXcd next = Eigen::MatrixXcd::Zero(size(), size());
    for (int a = 0; a < size(); ++a) {
        if (d_separate)
            next(a, a) = turns[a];
        for (int b = 0; b < size() && !d_separate; ++b)
            for (std::size_t q = 0;
                 q < turns.size() && d_terms[a].filter == d_terms[b].filter; ++q)
                next(a, b) += d_dopplers.modes(q, d_terms[a].curve) * turns[q] *
                              d_dopplers.modes(q, d_terms[b].curve);
    }
    return next;
}

//! For each place on one axis, the sum over the other of what \p moments give its
//! candidates.
Eigen::VectorXd path_basis::along(const axis& one,
                                  int term::*own,
                                  int term::*other,
                                  const Eigen::MatrixXcd& moments) const
{
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(one.places.size());
    for (int a = 0; a < size(); ++a)
        for (int b = 0; b < size(); ++b)
            if (d_terms[a].*other == d_terms[b].*other)
                sums += moments(a, b).real() *
                        one.modes.col(d_terms[a].*own)
                            .cwiseProduct(one.modes.col(d_terms[b].*own));
    return sums;
}

std::vector<candidate> path_basis::relearned(const Eigen::MatrixXcd& found,
                                             const Eigen::MatrixXcd& expected,
                                             double inertia) const
{
    std::vector<candidate> next = d_candidates;
    if (d_separate) {
        for (int k = 0; k < size(); ++k)
            next[k].power *= change(found(k, k).real(), expected(k, k).real(), inertia);
        return next;
    }
    const auto changes = [&](const axis& one, int term::*own, int term::*other) {
        return Eigen::VectorXd(
            along(one, own, other, found)
                .binaryExpr(along(one, own, other, expected),
                            [&](double a, double b) { return change(a, b, inertia); }));
    };
    const Eigen::VectorXd rows = changes(d_delays, &term::filter, &term::curve);
    Eigen::VectorXd columns = changes(d_dopplers, &term::curve, &term::filter);
    columns /= columns.dot(d_dopplers.powers); // the level is the delays' to set
    for (std::size_t k = 0; k < next.size(); ++k)
        next[k].power *= rows[k / columns.size()] * columns[k % columns.size()];
    return next;
}

} // namespace gr::ddwave
