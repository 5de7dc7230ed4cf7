// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/cyclic_cholesky.h"
#include "dsp/require.h"

namespace gr::ddwave {
namespace {

constexpr double max_work = 1u << 31; // n b^2: some seconds for each factoring

} // namespace

cyclic_cholesky::cyclic_cholesky(const diagonals& gram, int n) : d_gram(gram)
{
    int width = 0;
    for (const auto& entry : gram)
        width = std::max(width, std::min(entry.first % n, n - entry.first % n));
    require(double(n) * width * width <= max_work,
            "the taps span {} samples, too many for an exact solve at n={}; the limit is "
            "{}, so use the detector cg",
            width, n, int(std::sqrt(max_work / n)));
    const int run = width + band_padding;
    d_shape = { n, width, run, 2 * run };
}

void cyclic_cholesky::add(int row, int column, cd value)
{
    const int inner = d_shape.n - d_shape.width;
    double* x = &d_factor[std::size_t(column) * 2 * d_shape.part];
    x += row < inner ? row - column : d_shape.border + row - inner;
    x[0] += value.real();
    x[d_shape.part] += value.imag();
}

void cyclic_cholesky::factor(double load)
{
    const int n = d_shape.n;
    d_factor.assign(std::size_t(n) * 2 * d_shape.part, 0);
    for (const auto& [lag, values] : d_gram)
        for (int i = 0, j = floor_mod(-lag, n); i < n; ++i, j = j + 1 < n ? j + 1 : 0) {
            if (i >= j)
                add(i, j, values[i]);
            if (i <= j && lag > 0)
                add(j, i, std::conj(values[i]));
        }
    simd().cholesky(d_shape, d_factor.data(), load);
}

void cyclic_cholesky::solve(std::vector<cd>& z) const
{
    const int n = d_shape.n, b = d_shape.width, inner = n - b, apart = d_shape.part;
    // Calls visit(z[i], L[i, j]) for each i below the diagonal.
    const auto below = [&](int j, const double* x, auto visit) {
        for (int k = 1; k <= std::min(b, inner - 1 - j); ++k)
            visit(z[j + k], cd(x[k], x[k + apart]));
        x += d_shape.border;
        for (int r = std::max(j - inner + 1, 0); r < b; ++r)
            visit(z[inner + r], cd(x[r], x[r + apart]));
    };
    for (int j = 0; j < n; ++j) {
        const double* x = &d_factor[std::size_t(j) * 2 * apart];
        const cd solved = z[j] *= x[0];
        below(j, x, [solved](cd& later, cd entry) { later -= entry * solved; });
    }
    for (int j = n - 1; j >= 0; --j) {
        const double* x = &d_factor[std::size_t(j) * 2 * apart];
        cd rest = z[j];
        below(j, x, [&rest](cd later, cd entry) { rest -= std::conj(entry) * later; });
        z[j] = rest * x[0];
    }
}

} // namespace gr::ddwave
