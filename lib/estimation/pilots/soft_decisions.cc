// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/pilots/soft_decisions.h"
#include "coding/sequence.h"
#include "equalizer/exact_detector.h"

#include <Eigen/Core>

namespace gr::ddwave {
namespace {

// The estimate's error is about as large as the noise, so a rough solution will do.
constexpr int most_steps = 24;
constexpr float tolerance = 0.02f;

constexpr double sure = 0.004; // a variance of the decisions that needs no more rounds

// If the symbols' own gains show this much of what the fades cost, each stands by itself,
// and knowing its neighbours does not help it.
constexpr double separate = 0.4;

double mean_of(const std::vector<float>& values)
{
    return Eigen::Map<const Eigen::ArrayXf>(values.data(), values.size()).mean();
}

} // namespace

soft_decisions::soft_decisions(const estimator_settings& s)
    : d_points(constellation::of(parse_modulation(s.modulation))),
      d_settings{ s.wave,
                  s.cp_len.value_or(
                      std::min<int>(s.max_delay + 2 + interpolator_reach, s.wave.n())),
                  {},
                  0,
                  most_steps,
                  0,
                  interpolator,
                  s.known,
                  tolerance },
      d_block(s.wave.n()),
      d_prior(s.wave.n()),
      d_data(s.known.data_places().size()),
      d_posterior(d_data.size()),
      d_bias(s.wave.n()),
      d_snr(d_data.size()),
      d_variance(d_data.size()),
      d_no_priors(d_data.size() * d_points.bits())
{
}

double soft_decisions::operator()(
    const cf* y, std::vector<path> paths, pulse shape, double noise, int rounds)
{
    for (path& p : paths) // an equalizer's time counts from the prefix
        p.gain *= phasor(-p.doppler * d_settings.cp_len);
    if (!d_equalize || !d_equalize->set_gains(paths, shape, std::sqrt(noise))) {
        d_settings.paths = paths;
        d_settings.shape = shape;
        d_settings.noise_voltage = std::sqrt(noise);
        d_equalize.emplace(d_settings, planning::quick);
    }
    (*d_equalize)(y, d_block.data(), 0, 1, d_bias.data());

    // The equalizer knows which symbols are the worse, but only a floor under their
    // errors.
    const pilots& known = *d_settings.known;
    known.extract(d_block.data(), d_data.data());
    gather(d_bias.data(), known.data_places(), d_snr.data());
    const double floor = 1 - mean_of(d_snr), error = d_equalize->spread_error();
    const float more = std::max(error - floor, 0.0) / (1 - floor + 1e-6);
    const double unfaded =
        1 / (1 - Eigen::Map<Eigen::ArrayXf>(d_snr.data(), d_snr.size()) + 1e-7f)
                .inverse()
                .mean();
    // Without fades both sides are zero, and rounding must not choose.
    constexpr double margin = 1e-3;
    d_separate = floor - unfaded + margin * unfaded >= separate * (error - unfaded);
    for (std::size_t k = 0; k < d_data.size(); ++k) {
        const float bias = std::clamp(d_snr[k] * (1 - more), 1e-3f, 1 - 1e-6f);
        d_data[k] /= bias;
        d_snr[k] = bias / (1 - bias);
    }
    const double variance = propagate(demap(), d_separate ? 0 : rounds);
    if (d_separate)
        draw_deviations();
    known.insert(d_posterior.data(), d_block.data());
    return variance;
}

void soft_decisions::draw_deviations()
{
    const std::vector<int>& places = d_settings.known->data_places();
    std::fill(d_prior.begin(), d_prior.end(), 0);
    for (std::size_t k = 0; k < places.size(); ++k) {
        const std::uint64_t bits = random_word(sequence::pilots, k);
        d_prior[places[k]] = std::sqrt(std::max(d_variance[k], 0.f) / 2) *
                             cf(bits & 1 ? 1 : -1, bits & 2 ? 1 : -1);
    }
}

//! From d_data, which is unbiased, and d_snr. Returns the mean variance of d_posterior.
double soft_decisions::demap()
{
    simd().sanitize(d_data.data(), d_data.data(), d_data.size());
    d_demapper.symbol_metrics(d_points, d_data.data(), d_snr.data(), d_no_priors.data(),
                              d_data.size());
    d_demapper.moments(d_posterior.data(), d_variance.data());
    return std::max(mean_of(d_variance), 0.0);
}

//! As exact_detector::ep(), with one variance for all symbols.
double soft_decisions::propagate(double variance, int rounds)
{
    const pilots& known = *d_settings.known;
    const std::size_t count = d_data.size();
    for (int round = 0; round < rounds && variance > sure; ++round) {
        // The next prior is what the constellation has added to what was heard.
        const double prior = std::max(prior_variance(variance, d_snr), sure);
        for (std::size_t k = 0; k < count; ++k)
            d_data[k] =
                d_posterior[k] + float(prior * d_snr[k]) * (d_posterior[k] - d_data[k]);
        known.insert(d_data.data(), d_prior.data());
        const double left = std::clamp(
            d_equalize->again(d_prior.data(), prior, d_block.data()), 1e-6, 1 - 1e-4);
        simd().add_scaled(d_block.data(), d_block.data(), d_prior.data(), -1,
                          d_block.size());
        simd().add_scaled(d_block.data(), d_prior.data(), d_block.data(), 1 / (1 - left),
                          d_block.size());
        known.extract(d_block.data(), d_data.data());
        std::fill(d_snr.begin(), d_snr.end(), (1 - left) / (prior * left));
        variance = demap();
    }
    return variance;
}

} // namespace gr::ddwave
