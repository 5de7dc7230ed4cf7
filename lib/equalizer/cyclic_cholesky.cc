// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/cyclic_cholesky.h"
#include "dsp/require.h"

namespace gr::ddwave {
namespace {

constexpr double max_work = 1u << 31; // n b^2: some seconds for each factoring
constexpr double negligible = 1e-32;  // of the load, in power: below double precision

cd conjugate_dot(const cd* a, const cd* b, int count)
{
    // Four sums in place of two keep the products apart, which lets them share vectors.
    double rr = 0, ii = 0, ri = 0, ir = 0;
    for (int k = 0; k < count; ++k) {
        rr += a[k].real() * b[k].real();
        ii += a[k].imag() * b[k].imag();
        ri += a[k].real() * b[k].imag();
        ir += a[k].imag() * b[k].real();
    }
    return { rr + ii, ri - ir };
}

} // namespace

cyclic_cholesky::cyclic_cholesky(const diagonals& gram, int n) : d_n(n), d_inverse(n)
{
    for (const auto& entry : gram)
        d_width = std::max(d_width, std::min(entry.first % n, n - entry.first % n));
    require(double(n) * d_width * d_width <= max_work,
            "the taps span {} samples, too many for an exact solve at n={}; the limit is "
            "{}, so use the detector cg",
            d_width, n, int(std::sqrt(max_work / n)));

    std::size_t size = 0;
    for (int i = 0; i < n; ++i) {
        const int band = std::max(i - d_width, 0), first = i >= n - d_width ? 0 : band;
        d_rows.push_back({ size - first, first, band, band });
        size += i - first + 1;
    }
    d_matrix.resize(size);
    for (const auto& [lag, values] : gram)
        for (int i = 0, j = floor_mod(-lag, n); i < n; ++i, j = j + 1 < n ? j + 1 : 0) {
            if (i >= j)
                d_matrix[d_rows[i].origin + j] += values[i];
            if (i <= j && lag > 0)
                d_matrix[d_rows[j].origin + i] += std::conj(values[i]);
        }
}

cd cyclic_cholesky::dot(const row& i, const cd* x, int from, int to) const
{
    const cd* values = d_factor.data() + i.origin;
    const int stop = std::min(i.hole, to), resume = std::max(i.band, from);
    return conjugate_dot(values + from, x + from, stop - from) +
           conjugate_dot(values + resume, x + resume, to - resume);
}

void cyclic_cholesky::factor(double load)
{
    d_factor = d_matrix;
    for (int i = 0; i < d_n; ++i) {
        row& own = d_rows[i];
        cd* values = d_factor.data() + own.origin;
        own.hole = own.band;
        for (int j = own.first, quiet = 0; j < i; ++j) {
            // Past the corner, a full row dies away. Once it has, it stays zero.
            if (j < own.band && j >= d_width && quiet >= d_width) {
                own.hole = j;
                j = own.band;
            }
            const row& other = d_rows[j];
            const cd known = dot(own, d_factor.data() + other.origin,
                                 std::max(own.first, other.first), j);
            values[j] = (values[j] - std::conj(known)) * d_inverse[j];
            quiet = std::norm(values[j]) < negligible * load ? quiet + 1 : 0;
        }
        // No pivot is below the load, unless by rounding.
        const double rest = values[i].real() - dot(own, values, own.first, i).real();
        d_inverse[i] = 1 / std::sqrt(load + std::max(rest, 0.0));
    }
}

void cyclic_cholesky::solve(std::vector<cd>& z) const
{
    // The first sweep runs on the conjugate of z, since dot() conjugates L.
    for (int i = 0; i < d_n; ++i)
        z[i] = (std::conj(z[i]) - dot(d_rows[i], z.data(), d_rows[i].first, i)) *
               d_inverse[i];
    for (int i = d_n - 1; i >= 0; --i) {
        const row& own = d_rows[i];
        const cd *values = d_factor.data() + own.origin, solved = z[i] * d_inverse[i];
        for (int j = own.first; j < own.hole; ++j)
            z[j] -= values[j] * solved;
        for (int j = own.band; j < i; ++j)
            z[j] -= values[j] * solved;
        z[i] = std::conj(solved);
    }
}

} // namespace gr::ddwave
