// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/pilots/gain_fit.h"
#include "coding/sequence.h"
#include "dsp/conjugate_gradients.h"
#include "dsp/tone.h"
#include "waveform/alignment.h"

#include <numeric>
#include <utility>

namespace gr::ddwave {
namespace {

using Eigen::MatrixXcd;
using Eigen::VectorXcd;

// The spill is a mean over blocks of random data and over terms, with so many symbols in
// all.
constexpr int probes = 8, probed_symbols = 1 << 15;
constexpr double ridge = 2e-6; // of the diagonal: what sums in single precision can lose
constexpr double phase_wander = 0.05; // rad^2 from block to block, of all paths together
constexpr double even_below =
    2; // times the noise: less spill need not weight the symbols
constexpr double stands_out = 3; // in the logarithm, past what chance gives one candidate
constexpr std::size_t most_new = 6;
constexpr int most_steps = 8;
constexpr double solved_to = 0.2; // of the estimate's own error

//! Cholesky's factor, in the lower half. Eigen's own spends most of its time on a norm.
MatrixXcd factor_of(MatrixXcd matrix)
{
    for (Eigen::Index k = 0, size = matrix.rows(); k < size; ++k) {
        auto column = matrix.col(k).tail(size - k);
        column.noalias() -=
            matrix.bottomLeftCorner(size - k, k) * matrix.row(k).head(k).adjoint();
        column /= std::sqrt(std::max(column[0].real(), 1e-30));
    }
    return matrix;
}

VectorXcd solved(const MatrixXcd& factor, VectorXcd b)
{
    factor.triangularView<Eigen::Lower>().solveInPlace(b);
    factor.triangularView<Eigen::Lower>().adjoint().solveInPlace(b);
    return b;
}

MatrixXcd inverse_of(const MatrixXcd& factor)
{
    const Eigen::Index size = factor.rows();
    MatrixXcd root = MatrixXcd::Identity(size, size), inverse(size, size);
    for (Eigen::Index k = 0; k < size; ++k)
        factor.bottomRightCorner(size - k, size - k)
            .triangularView<Eigen::Lower>()
            .solveInPlace(root.col(k).tail(size - k));
    for (Eigen::Index a = 0; a < size; ++a)
        for (Eigen::Index b = 0; b <= a; ++b)
            inverse(b, a) = std::conj(inverse(a, b) = root.col(a).tail(size - a).dot(
                                          root.col(b).tail(size - a)));
    return inverse;
}

//! What a demodulator takes out, so that the data spills least.
offset common_offset(const waveform& wave, const path_basis& basis, pulse shape)
{
    std::vector<path> paths;
    double sum = 0, power = 1e-300;
    for (const candidate& c : basis.candidates()) {
        paths.push_back({ c.delay, c.doppler, std::sqrt(c.power) });
        sum += c.power * c.doppler, power += c.power;
    }
    return basis.is_separate() ? best_offset(wave, trace(paths, shape), powers_of(paths))
                               : offset{ 0, sum / power };
}

} // namespace

gain_fit::gain_fit(const estimator_settings& settings)
    : d_n(settings.wave.n()),
      d_period(d_n + settings.cp_len.value_or(0)),
      d_wave(settings.wave),
      d_known(settings.known),
      d_send(settings.wave, settings.cp_len),
      d_demodulate(settings.wave, planning::quick),
      d_probes(probes * d_n),
      d_y(d_n),
      d_work(d_n),
      d_residual(d_n)
{
    std::size_t number = 0;
    for (int probe = 0; probe < probes; ++probe)
        for (const int k : d_known.data_places())
            d_probes[probe * d_n + k] =
                cf(phasor(random_word(sequence::pilots, number++) % 64 / 64.0));
}

void gain_fit::set_basis(path_basis basis, pulse shape, double noise)
{
    d_demodulate.align(common_offset(d_wave, basis, shape));
    d_basis = std::move(basis);
    d_noise = noise;
    d_transition = d_basis->transition(d_period);
    d_expected.setZero(d_basis->size());
    d_precision = {};
    d_pilot_error.reset();
    d_symbols.factor = {};
    find_spill();
    set_up(d_pilots, d_known.values().data(), 1);
}

void gain_fit::find_spill()
{
    const int size = d_basis->size(),
              count = std::clamp(probed_symbols / d_n / size, 1, probes);
    samples& rows = d_symbols.rows;
    rows.resize(std::size_t(size) * d_n);
    d_spill.assign(d_n, 0);
    for (int probe = 0; probe < count; ++probe) {
        d_basis->take(d_send(&d_probes[probe * d_n]));
        d_basis->rows(rows.data());
        for (int r = 0; r < size; ++r) {
            d_demodulate(&rows[std::size_t(r) * d_n], d_work.data());
            for (int k = 0; k < d_n; ++k)
                d_spill[k] += std::norm(d_work[k]) / count;
        }
    }
    d_mean_spill = std::accumulate(d_spill.begin(), d_spill.end(), 0.0) / d_n;
}

std::vector<const cf*> gain_fit::rows_of(const equations& system) const
{
    std::vector<const cf*> rows(d_basis->size());
    for (std::size_t r = 0; r < rows.size(); ++r)
        rows[r] = &system.rows[r * d_n];
    return rows;
}

//! \p y and \p out may be the same.
void gain_fit::whiten(const equations& system, const cf* y, cf* out)
{
    if (system.scales.empty())
        return simd().scale(out, y, system.scale, d_n);
    d_demodulate(y, d_work.data());
    simd().apply_weights(out, d_work.data(), system.scales.data(), d_n);
}

void gain_fit::set_up(equations& system, const cf* symbols, double variance)
{
    const int size = d_basis->size();
    system.sent.assign(symbols, symbols + d_n);
    system.scales.clear();
    system.scale = 1 / std::sqrt(d_noise + variance * d_mean_spill);
    system.freedom = d_n;
    if (&system == &d_pilots || variance * d_mean_spill > even_below * d_noise) {
        double sum = 0, squares = 0;
        for (const float spill : d_spill) {
            const double weight = 1 / (d_noise + variance * spill);
            system.scales.push_back(std::sqrt(weight));
            sum += weight, squares += weight * weight;
        }
        system.freedom = sum * sum / squares;
    }
    system.rows.resize(std::size_t(size) * d_n);
    system.factor = {};
    d_basis->take(d_send(symbols));
    d_basis->rows(system.rows.data());
    const std::vector<const cf*> rows = rows_of(system);
    samples sums(size);
    system.gram.resize(size, size);
    for (int r = size - 1; r >= 0; --r) {
        cf* row = &system.rows[std::size_t(r) * d_n];
        whiten(system, row, row);
        simd().dots(sums.data(), &rows[r], size - r, row, d_n);
        for (int other = r; other < size; ++other)
            system.gram(r, other) = std::conj(system.gram(other, r) = sums[other - r]);
        system.gram(r, r) = sums[0].real() * (1 + ridge);
    }
}

void gain_fit::hear(const cf* y, bool first)
{
    std::copy_n(y, d_n, d_y.begin());
    if (first || d_transition.size() == 0)
        return;
    // Kalman's prediction, for weights that have unit variance in the long run.
    const MatrixXcd unit = MatrixXcd::Identity(d_z.size(), d_z.size());
    const MatrixXcd learned = d_transition * (unit - covariance());
    predict(d_transition * d_z, unit - learned * d_transition.adjoint());
}

void gain_fit::expect(const VectorXcd& z, double variance)
{
    predict(z, variance * MatrixXcd::Identity(z.size(), z.size()));
}

void gain_fit::predict(const VectorXcd& z, const MatrixXcd& covariance)
{
    d_expected = z;
    d_precision = inverse_of(
        factor_of(covariance + phase_wander * d_expected * d_expected.adjoint()));
}

void gain_fit::to_pilots() { solve(d_pilots); }

void gain_fit::to_symbols(const cf* symbols, double variance, const cf* deviations)
{
    if (deviations) {
        // Expectation-maximization. Without the second term, the symbols in a fade would
        // only confirm whatever gain they were decided by.
        set_up(d_symbols, symbols, 0);
        set_up(d_deviations, deviations, 0);
        d_symbols.gram += d_deviations.gram;
        return solve(d_symbols);
    }
    const double spill = variance * d_mean_spill;
    if (d_symbols.factor.size() > 0 && d_precision.size() == 0 &&
        spill < even_below * d_noise)
        return iterate(symbols, d_noise + spill);
    set_up(d_symbols, symbols, variance);
    solve(d_symbols);
}

//! Data is nearly white, so one block's equations are nearly another's, and precondition
//! them.
void gain_fit::iterate(const cf* symbols, double noise)
{
    const simd_kernels& vector = simd();
    const int size = d_basis->size();
    d_symbols.sent.assign(symbols, symbols + d_n);
    d_symbols.scales.clear();
    d_symbols.scale = 1 / std::sqrt(noise);
    d_symbols.freedom = d_n;
    d_basis->take(d_send(symbols));

    Eigen::VectorXcf z = d_z.cast<cf>(), r(size), step(size), p(size), image(size);
    d_basis->apply(z.data(), d_work.data());
    vector.add_scaled(d_residual.data(), d_y.data(), d_work.data(), -1, d_n);
    d_basis->adjoint(d_residual.data(), r.data());
    r = r / noise - z;
    conjugate_gradients(
        z.data(), r, step, p, most_steps, solved_to * size,
        [&] { step = solved(d_symbols.factor, r.cast<cd>()).cast<cf>(); },
        [&](float) {
            d_basis->apply(p.data(), d_work.data());
            return float(vector.energy(d_work.data(), d_n) / noise + p.squaredNorm());
        },
        [&](float alpha, float) {
            vector.add_scaled(d_residual.data(), d_residual.data(), d_work.data(), -alpha,
                              d_n);
            d_basis->adjoint(d_work.data(), image.data());
            r -= alpha * (image / noise + p);
            return true;
        });
    d_z = z.cast<cd>();
    vector.scale(d_residual.data(), d_residual.data(), d_symbols.scale, d_n);
    d_solved = &d_symbols;
    d_has_covariance = false;
}

void gain_fit::solve(equations& system)
{
    const int size = d_basis->size();
    const std::vector<const cf*> rows = rows_of(system);
    samples sums(size);
    whiten(system, d_y.data(), d_residual.data());
    simd().dots(sums.data(), rows.data(), size, d_residual.data(), d_n);
    VectorXcd pull = Eigen::Map<Eigen::VectorXcf>(sums.data(), size).cast<cd>();
    if (d_precision.size() > 0) {
        system.factor = factor_of(system.gram + d_precision);
        pull += d_precision * d_expected;
    } else if (system.factor.size() == 0) {
        system.factor = factor_of(system.gram + MatrixXcd::Identity(size, size));
    }
    d_z = solved(system.factor, pull);
    if (!d_z.allFinite())
        d_z.setZero(), system.factor.setIdentity();
    d_solved = &system;
    d_has_covariance = false;

    std::copy_n(d_z.data(), size, sums.begin());
    simd().combine(d_work.data(), rows.data(), sums.data(), size, d_n);
    simd().add_scaled(d_residual.data(), d_residual.data(), d_work.data(), -1, d_n);
}

const MatrixXcd& gain_fit::covariance()
{
    if (!std::exchange(d_has_covariance, true))
        d_covariance = inverse_of(d_solved->factor);
    return d_covariance;
}

double gain_fit::log_likelihood() const
{
    double sum = -simd().energy(d_residual.data(), d_n) - d_z.squaredNorm();
    for (int k = 0; k < d_n; ++k)
        sum += 2 *
               std::log(d_solved->scales.empty() ? d_solved->scale : d_solved->scales[k]);
    return sum - 2 * d_solved->factor.diagonal().real().array().log().sum();
}

double gain_fit::error_power()
{
    return covariance().diagonal().real().dot(d_basis->powers());
}

double gain_fit::pilot_error()
{
    if (!d_pilot_error)
        d_pilot_error = error_power();
    return *d_pilot_error;
}

double gain_fit::misfit() const
{
    if (d_solved->scales.empty())
        return simd().energy(d_residual.data(), d_n) / d_n;
    // The cleanest symbols say most.
    const Eigen::Map<const Eigen::ArrayXf> scales(d_solved->scales.data(), d_n);
    const Eigen::Map<const Eigen::ArrayXcf> left(d_residual.data(), d_n);
    return (scales.square() * (left.real().square() + left.imag().square())).sum() /
           scales.square().sum();
}

double gain_fit::noise_power(bool afresh)
{
    // The fit has taken as many symbols' noise out of the residual as it has unknowns.
    if (afresh)
        d_unknowns = covariance().cwiseProduct(d_solved->gram.conjugate()).sum().real();
    const double share = std::max(1 - d_unknowns / d_solved->freedom, 0.2);
    if (d_solved == &d_pilots) {
        // A step of Fisher's scoring, in which the symbols that data spills on hardly
        // count.
        const Eigen::ArrayXf weights =
            Eigen::Map<const Eigen::ArrayXf>(d_pilots.scales.data(), d_n).square();
        const double mean_weight = weights.square().sum() / weights.sum();
        return std::max(d_noise + (misfit() - share) / (share * mean_weight),
                        d_noise / 30);
    }
    if (d_solved->scales.empty())
        return misfit() / std::pow(d_solved->scale, 2) / share;
    double sum = 0;
    for (int k = 0; k < d_n; ++k)
        sum += std::norm(d_residual[k] / d_solved->scales[k]);
    return sum / d_n / share;
}

std::vector<candidate> gain_fit::survey(const std::vector<candidate>& grid, pulse shape)
{
    const cf* x = d_send(d_solved->sent.data());
    const double least = (std::log(grid.size()) + stands_out) * std::max(misfit(), 0.5);
    samples filtered(d_n), row(d_n);
    std::vector<candidate> found;
    for (std::size_t k = 0; k < grid.size(); ++k) {
        if (k == 0 || grid[k].delay != grid[k - 1].delay)
            shape(grid[k].delay)(x, filtered.data(), d_n);
        tone(row.data(), 1, grid[k].doppler, d_n);
        simd().multiply(row.data(), row.data(), filtered.data(), d_n);
        whiten(*d_solved, row.data(), row.data());
        const double information = simd().energy(row.data(), d_n) + 1e-30;
        const double power =
            std::norm(cd(simd().dot(row.data(), d_residual.data(), d_n)) / information);
        if (power * information > least)
            found.push_back({ grid[k].delay, grid[k].doppler, power, grid[k].memory });
    }
    std::stable_sort(found.begin(), found.end(),
                     [](auto a, auto b) { return a.power > b.power; });
    found.resize(std::min(found.size(), most_new));
    return found;
}

} // namespace gr::ddwave
