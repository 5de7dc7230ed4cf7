// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/cell_fit.h"
#include "dsp/conjugate_gradients.h"
#include "dsp/tone.h"
#include "sensing/zeros.h"

#include <Eigen/Cholesky>

namespace gr::ddwave {
namespace {

constexpr int max_steps = 12;   // of conjugate gradients
constexpr double settled = 0.3; // the error that may stay, over the noise that is fitted
constexpr int skirt = 2;        // cells on each side of a path, for its tails
constexpr int least_gap = 6;    // cells between runs; a smaller gap is filled
constexpr int widest = 48;      // cells in a block of the preconditioner
constexpr double standing = 10; // symbols' noise that a run must explain past its cells'

//! The correlations of \p count neighbouring cells, for symbols that are white.
Eigen::MatrixXd gram(const cell_grid& grid, int count)
{
    Eigen::MatrixXd matrix(count, count);
    for (int k = 0; k < count; ++k) {
        const double value = sinc(double(k) * grid.length / grid.period);
        matrix.diagonal(k).setConstant(value);
        matrix.diagonal(-k).setConstant(value);
    }
    return matrix;
}

//! Real parts in one column, and imaginary parts in the other.
auto columns_of(cf* values, int count)
{
    return Eigen::Map<Eigen::Matrix<float, Eigen::Dynamic, 2, Eigen::RowMajor>>(
        reinterpret_cast<float*>(values), count, 2);
}

//! Neighbouring cells are much alike, and all others nearly orthogonal. With the inverse
//! of each run's correlations, a step takes off 10 dB or more.
class run_preconditioner
{
public:
    explicit run_preconditioner(const cell_grid& grid) : d_gram(gram(grid, widest)) {}

    //! Shapes with less than \p load of a cell's energy are left for later steps.
    void add(const cell_run& run, double load)
    {
        const int blocks = (run.count + widest - 1) / widest;
        for (int block = 0, done = 0; block < blocks; ++block) {
            const int count = (run.count - done) / (blocks - block);
            Eigen::MatrixXd matrix = d_gram.topLeftCorner(count, count);
            matrix.diagonal().array() += load;
            d_blocks.emplace_back(run.at + done, matrix);
            done += count;
        }
    }

    void apply(samples& values) const
    {
        for (const auto& [at, factor] : d_blocks) {
            auto block = columns_of(&values[at], factor.rows());
            for (int part = 0; part < 2; ++part) {
                const Eigen::VectorXd solved =
                    factor.solve(block.col(part).cast<double>());
                block.col(part) = solved.cast<float>();
            }
        }
    }

private:
    Eigen::MatrixXd d_gram;
    std::vector<std::pair<std::size_t, Eigen::LLT<Eigen::MatrixXd>>> d_blocks;
};

} // namespace

cell_fit::cell_fit(const padded<cf>& sent,
                   const padded<cf>& heard,
                   std::size_t length,
                   double dc_frequency)
    : d_sent(sent), d_grid(length), d_dc(length)
{
    hear(heard);
    tone(d_dc.data(), 1, dc_frequency, length);
    d_scratch.reset(length);
}

void cell_fit::hear(const padded<cf>& heard)
{
    d_residual = heard;
    add_to_residual(d_runs, -1);
}

bool cell_fit::choose(int lag, double low, double high, double power)
{
    tap& chosen = d_taps[lag];
    chosen.peak = std::max(chosen.peak, power);
    auto& weights = chosen.weights;
    int first = std::lround(low * d_grid.period) - skirt;
    int last = std::lround(high * d_grid.period) + skirt;
    if (const auto below = weights.lower_bound(first - least_gap); below != weights.end())
        first = std::min(first, below->first);
    if (auto above = weights.upper_bound(last + least_gap); above != weights.begin())
        last = std::max(last, (--above)->first);
    const std::size_t before = weights.size();
    for (int bin = first; bin <= last; ++bin)
        weights.try_emplace(bin);
    return weights.size() > before;
}

//! Lays the chosen cells out in runs and bands.
void cell_fit::arrange()
{
    d_runs.clear(), d_weights.clear();
    for (const auto& [lag, chosen] : d_taps)
        for (const auto& [bin, weight] : chosen.weights) {
            if (d_runs.empty() || d_runs.back().lag != lag ||
                d_runs.back().last_bin() != bin - 1)
                d_runs.push_back({ lag, bin, 0, d_weights.size() });
            ++d_runs.back().count;
            d_weights.push_back(weight);
        }
    d_bands = doppler_band::split(d_grid, d_runs);
}

void cell_fit::add_to_residual(const std::vector<cell_run>& runs, float factor)
{
    if (runs.empty())
        return;
    d_image.assign(d_grid.length, 0);
    for (doppler_band& band : doppler_band::split(d_grid, runs))
        band.filter(d_weights, d_sent, d_image.data(), d_scratch);
    cf* const residual = d_residual.data();
    simd().add_scaled(residual, residual, d_image.data(), factor, d_grid.length);
}

void cell_fit::filter(const samples& weights, samples& y)
{
    y.assign(d_grid.length, 0);
    for (doppler_band& band : d_bands)
        band.filter(weights, d_sent, y.data(), d_scratch);
}

//! A burst's mean is the radio's DC plus some of the signal, which only the fit can tell.
void cell_fit::remove_dc()
{
    const std::size_t length = d_grid.length;
    const cf level = simd().dot(d_dc.data(), d_residual.data(), length) / float(length);
    simd().add_scaled(d_residual.data(), d_residual.data(), d_dc.data(), -level, length);
}

void cell_fit::solve(const cancel_check& cancelled)
{
    arrange();
    const simd_kernels& vector = simd();
    const std::size_t count = d_weights.size(), length = d_grid.length;
    run_preconditioner inverse(d_grid);
    const double noise = residual_power() / length;
    for (const cell_run& run : d_runs)
        inverse.add(run, std::clamp(noise / (d_taps[run.lag].peak + 1e-30), 3e-5, 0.1));

    cf* const residual = d_residual.data();
    samples gradient(count), preconditioned(count), direction(count);
    // What is enough falls with the residual, so the steps are ended from here.
    const auto enough = [&] {
        return settled * count * residual_power() + faint * length;
    };
    double last_fall = 0;
    bool done = false;
    const auto precondition = [&] {
        if (done)
            return preconditioned.assign(count, 0);
        remove_dc();
        for (doppler_band& band : d_bands)
            band.correlate(residual, d_sent, gradient, d_scratch);
        vector.scale(preconditioned.data(), gradient.data(), 1.0f / length, count);
        inverse.apply(preconditioned);
        if (vector.dot(gradient.data(), preconditioned.data(), count).real() < enough())
            preconditioned.assign(count, 0);
    };
    const auto curvature = [&](float) {
        filter(direction, d_image);
        return vector.energy(d_image.data(), length);
    };
    const auto descend = [&](float alpha, float fall) {
        vector.add_scaled(residual, residual, d_image.data(), -alpha, length);
        // The next step would gain about the share of this one that this did of the last.
        done = fall * (last_fall > 0 ? fall / last_fall : 0.25) < enough();
        last_fall = fall;
        return !cancelled();
    };
    conjugate_gradients(d_weights.data(), gradient, preconditioned, direction, max_steps,
                        0, precondition, curvature, descend);

    auto weight = d_weights.begin();
    for (auto& [lag, chosen] : d_taps)
        for (auto& cell : chosen.weights)
            cell.second = *weight++;
    if (prune())
        arrange();
}

//! A cell can stand out by the sidelobes of paths that were not yet fitted.
bool cell_fit::prune()
{
    const double noise = residual_power() / d_grid.length;
    const Eigen::MatrixXd correlations = gram(d_grid, widest);
    std::vector<cell_run> dropped;
    for (const cell_run& run : d_runs) {
        if (run.count > widest || dropped.size() + 1 == d_runs.size())
            continue;
        const Eigen::MatrixXd w =
            columns_of(&d_weights[run.at], run.count).cast<double>();
        const double power =
            w.cwiseProduct(
                 correlations.topLeftCorner(run.count, run.count).lazyProduct(w))
                .sum();
        if (power > std::max((run.count + standing) * noise, faint / 2))
            continue;
        auto& weights = d_taps[run.lag].weights;
        weights.erase(weights.find(run.first_bin), weights.upper_bound(run.last_bin()));
        if (weights.empty())
            d_taps.erase(run.lag);
        dropped.push_back(run);
    }
    add_to_residual(dropped, 1);
    return !dropped.empty();
}

double cell_fit::residual_power() const
{
    return simd().energy(d_residual.data(), d_grid.length) / d_grid.length;
}

std::vector<int> cell_fit::lags() const
{
    std::vector<int> all;
    for (const auto& each : d_taps)
        all.push_back(each.first);
    return all;
}

samples cell_fit::echoes(int nearest)
{
    samples weights(d_weights.size()), y;
    for (const cell_run& run : d_runs)
        if (std::abs(run.lag) >= nearest)
            std::copy_n(&d_weights[run.at], run.count, &weights[run.at]);
    if (simd().energy(weights.data(), weights.size()) > 0)
        filter(weights, y);
    return y;
}

std::vector<cf> cell_fit::gains(int spacing)
{
    const std::vector<int> all = lags();
    std::vector<cf> values =
        zeros<cf>((d_grid.length + spacing - 1) / spacing * all.size());
    for (doppler_band& band : d_bands)
        band.add_gains(d_weights, all, spacing, values.data());
    return values;
}

} // namespace gr::ddwave
