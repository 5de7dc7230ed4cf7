// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/radio_search.h"
#include "dsp/tone.h"

#include <Eigen/Core>

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr std::size_t most_steps = 6;
constexpr std::size_t edge = 96;     // symbols compared on either side of a step
constexpr std::size_t lasting = 512; // a shorter rise is taken for interference
// Natural logarithms of a ratio of powers. The least is 3.5 dB, four times what chance
// gives; beyond the most, 26 dB, lies another burst or none.
constexpr double least_step = 0.8, most_step = 6;

// Of a step, which must show both near it and far from it.
constexpr double most_of_it = 0.5;

constexpr double steepest_ramp = 1e-5; // cycles a symbol, for each symbol
constexpr std::size_t ramp_chunk = 16; // symbols summed; the first search stays within it
constexpr std::size_t first_horizon = 3072;
constexpr double clearly_sharper = 1.5; // fading alone seldom gains this from any ramp

//! Where in \p power, between \p from and \p to, one level likeliest gives way to
//! another.
std::size_t
change_point(const cf* x, std::size_t from, std::size_t to, double before, double after)
{
    double gain = 0, best = 0;
    std::size_t at = from;
    for (std::size_t q = from; q < to; ++q) {
        gain += std::norm(x[q]) * (1 / after - 1 / before) + std::log(after / before);
        if (gain > best)
            best = gain, at = q + 1;
    }
    return at;
}

//! The correlations at some lags, chunk by chunk, and how sharp their spectrum is.
class ramp_probe
{
public:
    ramp_probe(const cf* heard,
               const cf* sent,
               const std::vector<int>& lags,
               std::size_t horizon,
               double ramp,
               double pivot)
        : d_chunks(horizon / ramp_chunk),
          d_size(std::size_t(2) << int(std::ceil(std::log2(d_chunks)))),
          d_pivot(pivot),
          d_forward(d_size, 1, direction::forward, planning::quick),
          d_sums(lags.size(), samples(d_chunks))
    {
        samples turned(ramp_chunk);
        for (std::size_t c = 0; c < d_chunks; ++c) {
            const double t = double(c * ramp_chunk) - pivot;
            tone(turned.data(), phasor(-ramp / 2 * t * t), -ramp * t, ramp_chunk);
            simd().multiply(turned.data(), turned.data(), heard + c * ramp_chunk,
                            ramp_chunk);
            for (std::size_t i = 0; i < lags.size(); ++i)
                d_sums[i][c] = simd().dot(sent + c * ramp_chunk - lags[i], turned.data(),
                                          ramp_chunk);
        }
    }

    //! With \p more of a ramp taken out.
    double sharpness(double more)
    {
        samples chirp(d_chunks), a(d_size), b(d_size);
        const double first = 0.5 * ramp_chunk - d_pivot, step = ramp_chunk;
        const cd bend = phasor(-more * step * step);
        cd value = phasor(-more / 2 * first * first),
           turn = phasor(-more * step * (first + step / 2));
        for (std::size_t c = 0; c < d_chunks; ++c, value *= turn, turn *= bend)
            chirp[c] = cf(value);
        std::vector<double> power(d_size);
        for (const samples& sums : d_sums) {
            simd().multiply(a.data(), sums.data(), chirp.data(), d_chunks);
            d_forward(a.data(), b.data());
            for (std::size_t f = 0; f < d_size; ++f)
                power[f] += std::norm(b[f]);
        }
        return std::inner_product(power.begin(), power.end(), power.begin(), 0.0);
    }

private:
    std::size_t d_chunks, d_size;
    double d_pivot;
    fft d_forward;
    std::vector<samples> d_sums;
};

} // namespace

std::vector<gain_step> find_gain_steps(const cf* heard, std::size_t count)
{
    // Means of the logarithm, which one loud sample does not move.
    std::vector<double> sums(count + 1);
    Eigen::ArrayXf logs = Eigen::ArrayXcf::Map(heard, count).abs2() + 1e-12f;
    logs = logs.log();
    for (std::size_t q = 0; q < count; ++q)
        sums[q + 1] = sums[q] + logs[q];
    const auto rise = [&](std::size_t at, std::size_t span) {
        const std::size_t from = at - std::min(at, span), to = std::min(at + span, count);
        return (sums[to] - sums[at]) / (to - at) - (sums[at] - sums[from]) / (at - from);
    };

    std::vector<double> sizes(count);
    for (std::size_t at = edge / 2; at + edge / 2 < count; ++at)
        sizes[at] = std::abs(at < edge || at + edge > count
                                 ? rise(at, edge)
                                 : (sums[at + edge] - 2 * sums[at] + sums[at - edge]) *
                                       (1.0 / edge));
    std::vector<gain_step> steps;
    while (steps.size() < most_steps) {
        const std::size_t near =
            std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
        if (sizes[near] < least_step)
            break;
        const std::size_t from = near - std::min(near, edge),
                          to = std::min(near + edge, count);
        const double size = rise(near, edge);
        std::fill(sizes.begin() + from, sizes.begin() + to, 0);
        // A fade is as deep, but spreads its change over the whole stretch.
        if (std::abs(size) > most_step || rise(near, lasting) / size < most_of_it ||
            rise(near, edge / 4) / size < most_of_it)
            continue;
        const double before = simd().energy(heard + from, near - from) / (near - from);
        const double after = simd().energy(heard + near, to - near) / (to - near);
        if (!(before > 0 && after > 0 && std::abs(std::log(after / before)) < most_step))
            continue;
        steps.push_back({ change_point(heard, from, to, before, after),
                          float(std::sqrt(after / before)) });
    }
    std::sort(steps.begin(), steps.end(), [](auto a, auto b) { return a.at < b.at; });
    return steps;
}

float step_error(const cf* heard,
                 const cf* explained,
                 const float* weight,
                 std::size_t at,
                 std::size_t count)
{
    constexpr double prior = 20; // the level alone gives the ratio to a sixth
    const auto scale = [&](std::size_t from, std::size_t to) {
        double found = prior, expected = prior;
        for (std::size_t q = from; q < to; ++q) {
            found += weight[q] * (heard[q] * std::conj(explained[q])).real();
            expected += weight[q] * std::norm(explained[q]);
        }
        return std::clamp(found / expected, 0.5, 2.0);
    };
    return scale(at, std::min(at + edge, count)) / scale(at - std::min(at, edge), at);
}

double find_ramp(const cf* heard,
                 const soft_frame& sent,
                 const std::vector<int>& lags,
                 double pivot)
{
    // Each horizon is twice the last, and tells ramps apart four times as finely.
    double ramp = 0, range = steepest_ramp, best = 0;
    for (std::size_t horizon = first_horizon;; horizon *= 2) {
        horizon = std::min(horizon, sent.length);
        ramp_probe probe(heard, sent.mean.data(), lags, horizon, ramp, pivot);
        const double step = 2.0 / horizon / horizon, from = ramp;
        best = 0;
        for (int i = -int(range / step); i <= range / step; ++i)
            if (const double sharpness = probe.sharpness(i * step); sharpness > best)
                best = sharpness, ramp = from + i * step;
        range = 2 * step;
        if (horizon == sent.length)
            break;
    }
    ramp_probe without(heard, sent.mean.data(), lags, sent.length, 0, pivot);
    return best > clearly_sharper * without.sharpness(0) ? ramp : 0;
}

} // namespace gr::ddwave
