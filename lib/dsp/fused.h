// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>

#include <complex>
#include <cstddef>

namespace gr::ddwave {

constexpr int smoother_order = 6; //!< diagonals on either side of a smoother's matrix
constexpr int most_doubles = 8;   //!< in a register, on any instruction set
constexpr int held_symbols = 8, held_run = 32, most_held_taps = 128;

//! A register of smoothers, one in each lane, whose matrices are P + power * information.
struct smoother_lanes {
    int knots;
    const double* powers;      //!< for each lane
    const double* information; //!< for each knot
    double* factor;            //!< a row for each knot, and smoother_order at each end
    double* scratch;           //!< as large as the factor
};

//! Taps whose gains are quadratic splines. A chunk of `spacing` symbols has three knots.
struct spline_shape {
    std::size_t taps, knots, spacing;
    const int* lags;

    //! Three rows, for a chunk's earliest knot first, with each value twice. Zeros pad a
    //! row to at least most_doubles symbols.
    const float* bells;
    std::size_t row; //!< floats from one row to the next
};

//! The evidence on \p count values, each of which is one of 2^depth levels.
struct level_evidence {
    int depth;
    std::size_t count;
    const float* levels; //!< by label
    const float* heard;
    const float* snr;
    const float* priors; //!< [bit][value], as LLRs
};

/*!
 * \brief Vector loops that each serve one stage, and do several things in one pass.
 *
 * Like simd_kernels, they are compiled once for each instruction set.
 */
class fused_kernels
{
public:
    using cf = std::complex<float>;
    using size = std::size_t;

    //! out[k stride + i] = sum_c weights[k count + c] rows[c][i], for k below \p outputs
    virtual void mix(float* out,
                     size stride,
                     size outputs,
                     const float* const* rows,
                     const float* weights,
                     size count,
                     size n) const = 0;

    //! out = b (in - dc)
    virtual void turn(cf* out, const cf* in, cf dc, const cf* b, size n) const = 0;
    //! out[i] = factor sum_k taps[2 k] in[2 i + k] - offset, for k below 2 \p pairs.
    //! Each tap is given twice. Like simd_kernels::fir(), it rounds alike anywhere.
    virtual void halving_fir(cf* out,
                             const cf* in,
                             const float* taps,
                             size pairs,
                             cf factor,
                             cf offset,
                             size n) const = 0;
    //! out = (first p / (1 + load p), second p) for each p in \p powers
    virtual void shrunk_and_plain(cf* out,
                                  const float* powers,
                                  float first,
                                  float load,
                                  float second,
                                  size n) const = 0;
    //! out[c] = the sum of |a|^2 / expected over the c-th four of \p n values
    virtual void
    loudness(float* out, const cf* a, const float* expected, size n) const = 0;

    virtual int smoothers() const = 0; //!< the lanes of smoother_lanes

    //! \param prior each knot's row of P, from the diagonal leftwards
    virtual void factor(const smoother_lanes& s, const double* const* prior) const = 0;
    //! For each lane, y^H M^-1 y and the logarithm of M's determinant.
    virtual void likelihood(const smoother_lanes& s,
                            const cf* const* y,
                            double* explained,
                            double* log_determinant) const = 0;
    //! u = M^-1 y and, unless it is null, prior_u = P u. Either may be y.
    virtual void solve(const smoother_lanes& s,
                       const cf* const* y,
                       cf* const* u,
                       cf* const* prior_u) const = 0;
    //! The diagonal of M^-1.
    virtual void variances(const smoother_lanes& s, double* const* out) const = 0;

    //! y = \p x through the taps, for whole chunks and up to a register more.
    //! \param values [tap][knot]
    virtual void
    spline_filter(const spline_shape& s, const cf* values, const cf* x, cf* y) const = 0;
    //! The same with each gain held for `held_symbols`, at a third of the cost. \p s
    //! counts in those, and has a spacing from 4 to 16 and at most `most_held_taps`.
    virtual void
    held_filter(const spline_shape& s, const cf* values, const cf* x, cf* y) const = 0;
    //! The adjoint of spline_filter().
    virtual void
    spline_adjoint(const spline_shape& s, cf* values, const cf* x, const cf* y) const = 0;
    //! About the adjoint of held_filter(), at half the cost of the exact one.
    virtual void
    held_adjoint(const spline_shape& s, cf* values, const cf* x, const cf* y) const = 0;
    //! y[q] = sum_i gains[i stride + q / held_symbols] x[q - lags[i]], for q below \p n,
    //! which is a multiple of `held_run`
    virtual void held_taps(cf* y,
                           const cf* x,
                           const int* lags,
                           size taps,
                           const cf* gains,
                           size stride,
                           size n) const = 0;
    //! out[i stride + k] = the gain of tap i at symbol first + k
    virtual void spline_gains(const spline_shape& s,
                              const cf* values,
                              size first,
                              size count,
                              cf* out,
                              size stride) const = 0;

    //! llrs[bit][value]: max-log, apart from the bit's own prior
    virtual void extrinsic(const level_evidence& e, float* llrs) const = 0;
    virtual void moments(const level_evidence& e, float* mean, float* variance) const = 0;

protected:
    ~fused_kernels() = default;
};

//! For the instruction set of simd().
DDWAVE_API const fused_kernels& fused();

} // namespace gr::ddwave
