// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/simd_demap.h"
#include "dsp/simd_filter.h"
#include "dsp/simd_smoother.h"
#include "dsp/simd_spline.h"

namespace gr::ddwave {
namespace {

template <std::size_t Outputs>
void mix_rows(float* out,
              std::size_t stride,
              const float* const* rows,
              const float* weights,
              std::size_t count,
              std::size_t n)
{
    const auto run = [=](auto... at) { // each load serves all the outputs
        vf sums[Outputs][sizeof...(at)]{};
        for (std::size_t c = 0; c < count; ++c) {
            const vf values[] = { at(rows[c])... };
#pragma GCC unroll 4
            for (std::size_t k = 0; k < Outputs; ++k)
#pragma GCC unroll 4
                for (std::size_t r = 0; r < sizeof...(at); ++r)
                    sums[k][r] =
                        mul_add(splat(weights[k * count + c]), values[r], sums[k][r]);
        }
#pragma GCC unroll 4
        for (std::size_t k = 0; k < Outputs; ++k) {
            std::size_t r = 0;
            (at.put(out + k * stride, sums[k][r++]), ...);
        }
    };
    std::size_t i = 0;
    for (; i + 3 * lanes <= n; i += 3 * lanes)
        run(whole{ i }, whole{ i + lanes }, whole{ i + 2 * lanes });
    each<lanes>(n, run, i);
}

class kernels final : public fused_kernels
{
    void mix(float* out,
             size stride,
             size outputs,
             const float* const* rows,
             const float* weights,
             size count,
             size n) const override
    {
        size k = 0;
        for (; k + 4 <= outputs; k += 4)
            mix_rows<4>(out + k * stride, stride, rows, weights + k * count, count, n);
        for (; k < outputs; ++k)
            mix_rows<1>(out + k * stride, stride, rows, weights + k * count, count, n);
    }

    void turn(cf* out, const cf* in, cf dc, const cf* b, size n) const override
    {
        each(n, [=](auto at) { at.put(out, times(at(b), at(in) - splat(dc))); });
    }

    void halving_fir(cf* out,
                     const cf* in,
                     const float* taps,
                     size pairs,
                     cf factor,
                     cf offset,
                     size n) const override
    {
        filter_and_halve(out, in, taps, pairs, factor, offset, n);
    }

    void shrunk_and_plain(cf* out,
                          const float* powers,
                          float first,
                          float load,
                          float second,
                          size n) const override
    {
        constexpr vi zip = (lane >> 1) + (lane & 1) * int(lanes);
        each<lanes>(n, [=](auto at) {
            const vf p = at(powers), plain = second * p;
            const vf shrunk = first * p / mul_add(splat(load), p, splat(1));
            const size left = n - at.i;
            each(left < lanes ? left : lanes, [&](auto half) {
                half.put(out + at.i, half.i == 0 ? pick(shrunk, plain, zip)
                                                 : pick(shrunk, plain, zip + int(width)));
            });
        });
    }

    void loudness(float* out, const cf* a, const float* expected, size n) const override
    {
        // Moves within four lanes are the quick ones, so the sums come out of order.
        const auto pair_sums = [](vf x, vf y) {
            constexpr vi even = (lane & ~3) + (lane & 1) * 2 + (lane & 2) * int(width);
            return pick(x, y, even) + pick(x, y, even + 1);
        };
        const auto ratios = [&](size i) {
            constexpr vi as_summed =
                (lane >> 2) * 2 + (lane & 1) + (lane & 2) * int(width / 2);
            const vf low = whole{ i }(a), high = whole{ i + width }(a);
            const vf due = whole{ i }(expected);
            return pair_sums(low * low, high * high) / pick(due, due, as_summed);
        };
        size i = 0;
        for (; i + 2 * lanes <= n; i += 2 * lanes) {
            // Each four lanes hold halves of cells, from four registers of a.
            const vf halves = pair_sums(ratios(i), ratios(i + lanes));
            constexpr int cells = width / 2; // in two of those
            constexpr vi own = lane % int(width), half = own % cells * 2;
            constexpr vi first = half % cells * 4 + half / cells + own / cells * 2;
            constexpr vi second =
                (half + 1) % cells * 4 + (half + 1) / cells + own / cells * 2;
            rest{ i / 4, width }.put(out, pick(halves, halves, first) +
                                              pick(halves, halves, second));
        }
        for (; i < n; ++i)
            out[i / 4] =
                (i % 4 > 0 ? out[i / 4] : 0) +
                (a[i].real() * a[i].real() + a[i].imag() * a[i].imag()) / expected[i];
    }

    int smoothers() const override { return width; }

    void factor(const smoother_lanes& s, const double* const* prior) const override
    {
        factor_lanes(smoother_lanes(s), prior);
    }

    void likelihood(const smoother_lanes& s,
                    const cf* const* y,
                    double* explained,
                    double* log_determinant) const override
    {
        likelihood_lanes(smoother_lanes(s), y, explained, log_determinant);
    }

    void solve(const smoother_lanes& s,
               const cf* const* y,
               cf* const* u,
               cf* const* prior_u) const override
    {
        solve_lanes(smoother_lanes(s), y, u, prior_u);
    }

    void variances(const smoother_lanes& s, double* const* out) const override
    {
        variance_lanes(smoother_lanes(s), out);
    }

    void spline_filter(const spline_shape& s,
                       const cf* values,
                       const cf* x,
                       cf* y) const override
    {
        (s.spacing > width ? filter_chunks<2> : filter_chunks<1>)(s, values, x, y);
    }

    void held_filter(const spline_shape& s,
                     const cf* values,
                     const cf* x,
                     cf* y) const override
    {
        filter_held(s, values, x, y);
    }

    void spline_adjoint(const spline_shape& s,
                        cf* values,
                        const cf* x,
                        const cf* y) const override
    {
        size i = 0;
        for (; i + 3 <= s.taps; i += 3)
            correlate_taps<3>(s, i, values, x, y);
        if (i < s.taps)
            (i + 1 < s.taps ? correlate_taps<2> : correlate_taps<1>)(s, i, values, x, y);
    }

    void held_adjoint(const spline_shape& s,
                      cf* values,
                      const cf* x,
                      const cf* y) const override
    {
        size i = 0;
        for (; i + 2 <= s.taps; i += 2)
            correlate_held<2>(s, i, values, x, y);
        if (i < s.taps)
            correlate_held<1>(s, i, values, x, y);
    }

    void held_taps(cf* y,
                   const cf* x,
                   const int* lags,
                   size taps,
                   const cf* gains,
                   size stride,
                   size n) const override
    {
        static_assert(held_run % (ways * width) == 0);
        for (size q = 0; q < n; q += ways * width)
            sum_held(y + q, x + q, lags, taps,
                     reinterpret_cast<const float*>(gains + q / held_symbols), stride);
    }

    void spline_gains(const spline_shape& s,
                      const cf* values,
                      size first,
                      size count,
                      cf* out,
                      size stride) const override
    {
        write_gains(s, values, first, count, out, stride);
    }

    void extrinsic(const level_evidence& e, float* llrs) const override
    {
        write_extrinsic(e, llrs);
    }

    void moments(const level_evidence& e, float* mean, float* variance) const override
    {
        write_moments(e, mean, variance);
    }
};

} // namespace

const fused_kernels& FUSED_ENTRY()
{
    static const kernels instance;
    return instance;
}

} // namespace gr::ddwave
