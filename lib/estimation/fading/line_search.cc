// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/line_search.h"
#include "dsp/fft.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr double run_turns = 0.25; // at the band's edge, in the symbols that are summed
constexpr double stands_out = 21;  // times the noise: one cell in a thousand million does
constexpr std::size_t most_lines = 8;

} // namespace

std::vector<path> find_lines(const tap_fit::observation& residual,
                             std::size_t length,
                             int reach,
                             double band)
{
    const std::size_t run = std::max(run_turns / band, 1.0), runs = length / run;
    std::size_t size = 2;
    while (2 * size < 3 * runs)
        size *= 2;
    fft forward(size, 1, direction::forward, planning::quick);
    samples weighted(length), products(length), sums(size), spectrum(size);
    simd().apply_weights(weighted.data(), residual.heard, residual.weight, length);
    const double information =
        std::accumulate(residual.weight, residual.weight + length, 1e-30);

    std::vector<path> lines;
    for (int lag = -reach; lag <= reach; ++lag) {
        simd().multiply_conj(products.data(), weighted.data(), residual.x.data() - lag,
                             length);
        for (std::size_t r = 0; r < runs; ++r)
            sums[r] =
                std::accumulate(&products[r * run], &products[r * run] + run, cf(0));
        forward(sums.data(), spectrum.data());
        const int top = simd().peak(spectrum.data(), size);
        if (std::norm(spectrum[top]) > stands_out * simd().energy(sums.data(), runs))
            lines.push_back({ double(lag), std::remainder(top, size) / (size * run),
                              cd(spectrum[top]) / information });
    }
    std::stable_sort(lines.begin(), lines.end(), [](const path& a, const path& b) {
        return std::norm(a.gain) > std::norm(b.gain);
    });
    lines.resize(std::min(lines.size(), most_lines));
    return lines;
}

} // namespace gr::ddwave
