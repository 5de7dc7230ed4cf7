// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/simd_demap.h"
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
