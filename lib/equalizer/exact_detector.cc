// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/exact_detector.h"
#include "dsp/conjugate_gradients.h"

#include <Eigen/Core>

#include <numeric>
#include <random>

namespace gr::ddwave {
namespace {

constexpr double null_floor = 1e-12; // of the power: keeps zero-forcing finite
constexpr double least_share = 1e-6; // the transforms' single precision resolves no less
constexpr double held = 1e-11;       // of the power, that may stay in the known places
constexpr double damping = 0.8;      // the new prior's weight; at 1, rounds oscillate
constexpr int max_probes = 8;        // OFDM's symbols this far apart hardly couple
constexpr int readings = 2048; // probes times n, which give the mean error to a few %

// A prior's variance need not fall below this share of the noise. Once the posterior's
// has, no decision is uncertain.
constexpr double settled = 1e-4;

double mean_power(const std::vector<cd>& values)
{
    double sum = 0;
    for (const cd value : values)
        sum += std::norm(value);
    return sum / values.size();
}

} // namespace

exact_detector::exact_detector(const waveform& w,
                               block_channel channel,
                               double noise_voltage,
                               const pilots* known)
    : d_known(known),
      d_wave(w),
      d_n(w.n()),
      d_channel(std::move(channel)),
      d_noise(std::max({ noise_voltage * noise_voltage + d_channel.stray(),
                         null_floor * d_channel.power(), 1e-100 })),
      d_gram(d_channel.gram()),
      d_solver(d_gram, d_n),
      d_modulate(w, planning::quick),
      d_demodulate(w, planning::quick),
      d_step(d_n),
      d_unbiased(d_n),
      d_x(d_n),
      d_errors(d_n),
      d_snr(d_n)
{
    check_noise(noise_voltage);
    if (known)
        known->check_length(d_n);
}

void exact_detector::start_means()
{
    d_mean.assign(d_n, 0);
    if (d_known)
        std::copy_n(d_known->values().begin(), d_n, d_mean.begin());
}

//! Takes the pilots' values off.
void exact_detector::keep_data(const samples& symbols, samples& data) const
{
    data = symbols;
    if (d_known)
        simd().add_scaled(data.data(), data.data(), d_known->values().data(), -1, d_n);
}

//! The reverse, and the known places get nothing else.
void exact_detector::restore_pilots(samples& symbols) const
{
    if (!d_known)
        return;
    for (const int k : d_known->known_places())
        symbols[k] = 0;
    simd().add_scaled(symbols.data(), symbols.data(), d_known->values().data(), 1, d_n);
}

//! answer = load (A^H A + load I)^-1 symbols, once that has been factored.
void exact_detector::inverse(const samples& symbols, double load, samples& answer)
{
    d_modulate(symbols.data(), d_x.data());
    std::vector<cd> x(d_x.begin(), d_x.end());
    d_solver.solve(x);
    demodulate(x, load, answer);
}

/*
 * Turns a solution for all symbols into the one whose known symbols stay at 0. With E the
 * inverse above, that is step - E u, for the u in the known places at which the two agree
 * there. Conjugate gradients find u.
 */
void exact_detector::hold_known(samples& step, double load)
{
    if (!d_known || d_known->known_places().empty())
        return;
    const std::vector<int>& places = d_known->known_places();
    const int count = places.size();
    samples u(count), r(count), p(count), q(count), spread(d_n), image(d_n);
    gather(step.data(), places, r.data());
    conjugate_gradients(
        u.data(), r, r, p, 2 * count, held * simd().energy(step.data(), d_n), [] {},
        [&](float) {
            scatter(p.data(), places, spread.data());
            inverse(spread, load, image);
            gather(image.data(), places, q.data());
            return simd().dot(p.data(), q.data(), count).real();
        },
        [&](float alpha, float) {
            simd().add_scaled(r.data(), r.data(), q.data(), -alpha, count);
            simd().add_scaled(step.data(), step.data(), image.data(), -alpha, d_n);
            return true;
        });
    for (const int k : places)
        step[k] = 0;
}

std::vector<cd> exact_detector::residual(const cf* y, const samples& symbols)
{
    d_modulate(symbols.data(), d_x.data());
    return d_channel.residual(y, d_x.data());
}

void exact_detector::demodulate(const std::vector<cd>& x, double factor, samples& symbols)
{
    for (int q = 0; q < d_n; ++q)
        d_x[q] = cf(factor * x[q]);
    d_demodulate(d_x.data(), symbols.data());
}

/*
 * The errors are the diagonal of load B^H (H^H H + load I)^-1 B. A probe sets every few
 * symbols to a random phase, and reads their entries plus what couples them. The true
 * entries are real, so the imaginary parts show how much of the spread is coupling, and
 * that much is taken off. With OTFS or AFDM it is nearly all, which leaves the mean.
 */
void exact_detector::find_errors(double load, bool each)
{
    const int probes = each ? max_probes : std::clamp(readings / d_n, 2, max_probes);
    if (d_energies.empty())
        d_energies = symbol_energies(d_wave, d_gram);
    std::minstd_rand random;
    samples probe(d_n), answer(d_n);
    double coupling = 0, square = 0;
    for (int first = 0; first < std::min(probes, d_n); ++first) {
        std::fill(probe.begin(), probe.end(), 0);
        for (int k = first; k < d_n; k += probes) {
            const auto bits = random();
            probe[k] = cf(bits & 256 ? 1 : -1, bits & 512 ? 1 : -1) * std::sqrt(0.5f);
        }
        inverse(probe, load, answer);
        for (int k = first; k < d_n; k += probes) {
            const cd entry = std::conj(probe[k]) * answer[k];
            d_errors[k] = entry.real();
            square += entry.real() * entry.real() / d_n;
            coupling += entry.imag() * entry.imag() / d_n;
        }
    }
    const double mean = std::accumulate(d_errors.begin(), d_errors.end(), 0.0) / d_n;
    const double spread = square - mean * mean;
    const double trust = each && spread > coupling ? 1 - coupling / spread : 0;
    for (int k = 0; k < d_n; ++k) {
        // No symbol does better than if it were the only one.
        const double least = load / ((each ? d_energies[k] : d_channel.power()) + load);
        const double error = std::max(mean + trust * (d_errors[k] - mean), least);
        d_errors[k] = std::min(error, 1 - least_share);
    }
}

void exact_detector::solve(std::vector<cd> residual, double load)
{
    d_solver.factor(load);
    residual = d_channel.adjoint(residual);
    d_solver.solve(residual);
    demodulate(residual, 1, d_step);
}

void exact_detector::estimate(std::vector<cd> residual, double variance, bool each)
{
    const double load = d_noise / variance;
    solve(std::move(residual), load);
    find_errors(load, each);
    for (int k = 0; k < d_n; ++k) {
        const double gain = 1 - d_errors[k];
        d_unbiased[k] = d_mean[k] + d_step[k] / float(gain);
        d_snr[k] = std::min(gain / (variance * d_errors[k]), 1 / null_floor);
    }
}

void exact_detector::lmmse(const cf* y, cf* estimates, cf* unbiased)
{
    start_means();
    std::vector<cd> rest =
        d_known ? residual(y, d_mean) : std::vector<cd>(y, y + d_channel.rows());
    if (unbiased)
        estimate(std::move(rest), 1, true);
    else
        solve(std::move(rest), d_noise);
    hold_known(d_step, d_noise);
    if (unbiased) {
        // The known symbols lower their neighbours' errors a little, which this leaves
        // out.
        for (int k = 0; k < d_n; ++k)
            d_unbiased[k] = d_step[k] / float(1 - d_errors[k]);
        restore_pilots(d_unbiased);
        std::copy(d_unbiased.begin(), d_unbiased.end(), unbiased);
    }
    restore_pilots(d_step);
    std::copy(d_step.begin(), d_step.end(), estimates);
}

// By Newton's method.
double prior_variance(double posterior_variance, const std::vector<float>& snr)
{
    double v = posterior_variance;
    for (double move = v; move > 0.01 * v && v < 1; v += move) {
        const Eigen::ArrayXf share =
            (1 + float(v) * Eigen::Map<const Eigen::ArrayXf>(snr.data(), snr.size()))
                .inverse();
        move = (posterior_variance - v * share.mean()) / share.square().mean();
    }
    return std::min(v, 1.0);
}

void exact_detector::ep(
    const cf* y, const constellation& points, int rounds, cf* estimates, cf* unbiased)
{
    const double power = std::max(d_channel.power(), d_noise * null_floor);
    const double least_variance = settled * std::min(d_noise / power, 1.0);
    const std::vector<float> no_priors(d_n * points.bits());
    std::vector<float> variances(d_n);
    samples posterior(d_n), decided(d_n), data;
    start_means();
    double variance = 1, least_misfit = 0;
    for (int round = 0; round < rounds; ++round) {
        // After the first round all symbols share one error. With one each, a prior's
        // mistakes feed back into its own symbol, and 64-QAM can diverge.
        estimate(residual(y, d_mean), variance, round == 0);
        keep_data(d_unbiased, data);
        d_demapper.symbol_metrics(points, data.data(), d_snr.data(), no_priors.data(),
                                  d_n);
        d_demapper.moments(posterior.data(), variances.data());

        points.slice(data.data(), decided.data(), d_n);
        for (samples* each : { &posterior, &decided, &data })
            restore_pilots(*each);
        for (std::size_t i = 0; d_known && i < d_known->known_places().size(); ++i)
            variances[d_known->known_places()[i]] = 0;
        const double misfit = mean_power(residual(y, decided));
        if (round == 0 || misfit <= least_misfit) {
            least_misfit = misfit;
            std::copy(posterior.begin(), posterior.end(), estimates);
            std::copy(data.begin(), data.end(), unbiased);
        }
        const double mean_variance =
            std::accumulate(variances.begin(), variances.end(), 0.0) / d_n;
        if (!(mean_variance * d_n > least_variance))
            break;

        const double fresh =
            std::max(prior_variance(mean_variance, d_snr), least_variance);
        for (int k = 0; k < d_n; ++k) {
            const cf added = float(fresh * d_snr[k]) * (posterior[k] - d_unbiased[k]);
            d_mean[k] += float(damping) * (posterior[k] + added - d_mean[k]);
        }
        variance += damping * (fresh - variance);
    }
}

} // namespace gr::ddwave
