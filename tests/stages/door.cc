// SPDX-License-Identifier: GPL-3.0-or-later
// Single stages of the receiver as C functions, for tests/door.py.

#include "blocks/pace.h"
#include "estimation/fading/disturbance.h"
#include "estimation/fading/learned_channel.h"
#include "estimation/fading/soft_equalizer.h"
#include "estimation/fading/tap_fit.h"
#include "estimation/paths/path_fit.h"
#include "receiver/model_choice.h"
#include "receiver/rays/smoother.h"

#include <atomic>

#define DOOR extern "C" __attribute__((visibility("default")))

using namespace gr::ddwave;

namespace {

template <class T>
padded<T> pad(const T* values, int count)
{
    padded<T> result;
    result.reset(count);
    std::copy_n(values, count, result.data());
    return result;
}

template <class Matrix, class T>
void write(const Matrix& m, T* out)
{
    std::copy_n(m.data(), m.size(), out);
}

struct given_channel final : tap_channel {
    void learn(const soft_frame&) override {}
    const cf* heard() const override { return y; }
    const float* noise() const override { return variance; }
    const std::vector<int>& lags() const override { return delays; }
    void
    taps(std::size_t first, std::size_t count, cf* out, std::size_t stride) const override
    {
        for (std::size_t i = 0; i < delays.size(); ++i)
            std::copy_n(gains + i * length + first, count, out + i * stride);
    }

    const cf *y, *gains;
    const float* variance;
    std::vector<int> delays;
    int length;
};

std::atomic<double> seconds, tick;

} // namespace

DOOR void smooth_gain(double band,
                      int knots,
                      double power,
                      const double* information,
                      const cf* y,
                      cf* u,
                      cf* prior_u,
                      double* variances,
                      double* likelihood)
{
    const Eigen::VectorXd kept = Eigen::Map<const Eigen::VectorXd>(information, knots);
    // It is the last of several, so that it shares a register and does not fill one.
    constexpr int count = 11;
    Eigen::VectorXd powers = Eigen::VectorXd::LinSpaced(count, 0.1, 2);
    powers[count - 1] = power;
    knot_matrix all = knot_matrix::Ones(knots, count), solved = all, pulled = all;
    std::copy_n(y, knots, all.col(count - 1).data());
    gain_smoothers smoothers;
    smoothers.set(doppler_prior(band, knots), powers, kept);
    smoothers.solve(all, solved, &pulled);
    std::copy_n(solved.col(count - 1).data(), knots, u);
    std::copy_n(pulled.col(count - 1).data(), knots, prior_u);
    write(Eigen::VectorXd(smoothers.variances().col(count - 1)), variances);
    *likelihood = smoothers.likelihood(all);
    smoothers.set(doppler_prior(band, knots), powers.head(count - 1), kept);
    *likelihood -= smoothers.likelihood(all.leftCols(count - 1));
}

//! Learns the priors in some \p cycles, and solves once more. \p shape receives the
//! spacing, the band, the frequency that was taken out and the number of taps.
DOOR void fit_taps(int length,
                   const cf* sent,
                   const cf* heard,
                   const float* weight,
                   double noise,
                   int cycles,
                   double* shape,
                   int* lags,
                   double* covariance,
                   cf* gains,
                   double* errors)
{
    const padded<cf> x = pad(sent, length);
    samples y(heard, heard + length);
    const tap_fit::observation seen{ x, y.data(), weight };
    tap_fit fit;
    fit.reset(length, 12);
    const std::vector<float> unexplained(length, 1); // the whole unit power, at first
    fit.survey({ x, heard, unexplained.data() }, noise);
    fit.solve(seen, 30);
    double frequency = 0;
    for (int cycle = 0; cycle < cycles; ++cycle) {
        frequency +=
            fit.learn(noise, cycle ? tap_fit::search::near : tap_fit::search::all);
        for (int q = 0; q < length; ++q)
            y[q] = heard[q] * cf(phasor(-frequency * q));
        fit.solve(seen, 30);
    }
    const spline_taps& taps = fit.taps();
    const int count = taps.lags.size();
    write(std::vector<double>{ 1.0 * taps.spacing(), fit.band(), frequency, 1.0 * count },
          shape);
    write(taps.lags, lags);
    const Eigen::MatrixXf& modes = fit.delays().modes();
    for (int k = 0; k < modes.cols(); ++k)
        for (int i = 0; i < count * count; ++i)
            covariance[i] +=
                fit.delays().mode_powers()[k] * modes(i / count, k) * modes(i % count, k);
    taps.gains(0, length, gains, length);
    write(fit.errors(), errors);
}

//! The channel's arrays hold heard_after more values than the frame's \p length.
DOOR int equalize_softly(int n,
                         int d,
                         double beta,
                         int cp_len,
                         int length,
                         const cf* frame_mean,
                         const float* frame_variance,
                         int taps,
                         const int* lags,
                         const cf* gains,
                         const cf* heard,
                         const float* noise,
                         int start,
                         const cf* mean,
                         const float* variance,
                         int iterations,
                         cf* symbols,
                         float* snr,
                         bool again)
{
    given_channel channel;
    channel.y = heard, channel.gains = gains, channel.variance = noise;
    channel.delays.assign(lags, lags + taps);
    channel.length = length + heard_after;
    const soft_frame sent{ pad(frame_mean, length), pad(frame_variance, length), 0,
                           std::size_t(length) };
    return soft_equalizer(n, d, beta, cp_len)({ &channel }, sent, start, mean, variance,
                                              iterations, symbols, snr, again);
}

//! One filter takes each row of \p tunings in turn: the first instant, the frequency, the
//! gain and a real DC.
DOOR void filter_matched(int length,
                         const cf* stream,
                         int sps,
                         int reach,
                         int rows,
                         const double* tunings,
                         int count,
                         cf* out)
{
    sample_history history;
    history.append(stream, length);
    matched_filter filter(history, sps, reach);
    for (const double* row = tunings; rows-- > 0; row += 4, out += count) {
        filter.tune({ float(row[3]), row[1], {}, float(row[2]) });
        filter({ 0, row[0] }, 0, out, count);
    }
}

DOOR void find_loud(int count, const cf* residual, const float* expected, float* excess)
{
    find_excess(residual, expected, count, excess);
}

//! Learns from \p count known symbols, which begin at sample \p first of a stream with
//! two samples a symbol. Returns the SNR in \p snr. Without paths, it takes no hint.
DOOR void start_learning(int length,
                         const cf* stream,
                         int first,
                         int count,
                         const cf* known,
                         int path_count,
                         const path* paths,
                         double doppler_spread,
                         double noise,
                         double* snr)
{
    sample_history history;
    history.append(stream, length);
    const frame_layout layout(256, 32);
    soft_frame sent{ pad(known, count), {}, std::size_t(count), std::size_t(count) };
    sent.variance.reset(count);
    learned_channel channel(history, layout, 2);
    const detection found{ { first, 0 }, 0 };
    const channel_hint hint{ { paths, paths + path_count }, 0, doppler_spread, noise };
    if (path_count == 0 || !channel.start(found, sent, hint))
        channel.start(found, sent);
    *snr = channel.tap_power() / channel.noise_floor();
}

DOOR void smooth_blocks(int n,
                        int blocks,
                        int count,
                        const int* places,
                        int path_count,
                        const path* paths,
                        const cf* seen,
                        cf* gains,
                        double* noise)
{
    smoother smooth(frame_layout(n, 32), { places, places + count },
                    { paths, paths + path_count }, 0);
    smooth.fit({ seen, seen + blocks * count });
    for (int b = 0; b < blocks; ++b)
        std::copy_n(smooth.gains(b), n, gains + b * n);
    *noise = smooth.noise();
}

//! Each run of \p sent has \p guard more symbols on both sides.
DOOR void refit_paths(int length,
                      int guard,
                      int run_count,
                      const double* middles,
                      const cf* sent,
                      const cf* heard,
                      int count,
                      path* paths,
                      double* noise)
{
    std::vector<known_run> runs;
    for (int r = 0; r < run_count; ++r)
        runs.push_back(
            { sent + r * (length + 2 * guard) + guard, heard + r * length, middles[r] });
    fitted_paths found{ { paths, paths + count } };
    path_fit fit(length, guard - echo_reach - 1, path_fit::goal::least_squares);
    fit.observe(runs, 0);
    fit.refine(found);
    write(found.paths, paths);
    *noise = found.noise;
}

//! No model is -1.
DOOR int choose_model(bool iterate,
                      bool ofdm,
                      bool by_taps,
                      bool crowded,
                      bool lone_ray,
                      int blocks,
                      int header,
                      int failures)
{
    model_facts facts{ iterate, ofdm, by_taps, crowded, lone_ray, blocks, {} };
    if (header >= 0)
        facts.header = model(header);
    const auto next = next_model(facts, failures);
    return next ? int(*next) : -1;
}

//! Each look that a receiver takes at the time finds it \p step seconds later. A negative
//! step brings back the real clock.
DOOR void set_clock_step(double step)
{
    tick = step;
    pace::set_clock(step < 0 ? nullptr : +[] { return seconds = seconds + tick; });
}
