// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::ddwave {

constexpr std::size_t trellis_states = 64;
constexpr std::size_t trellis_window = 1024; //!< sizes the scratch of trellis()

constexpr int ldpc_largest_z = 384;
constexpr int ldpc_widest = 32; //!< 16-bit values in a register, on any instruction set
constexpr int ldpc_unit = 32;   //!< the value of a log-likelihood ratio of 1

constexpr int band_padding = 4; //!< zeros after each run of a bordered_band

/*!
 * The lower half of a Hermitian matrix whose band wraps around, column after column. A
 * column has `part` real parts and then as many imaginary ones. Each holds the band from
 * the diagonal down and, from `border` on, the last `width` rows, which the band leaves
 * out.
 */
struct bordered_band {
    int n, width, border, part;
};

//! A quasi-cyclic LDPC code, as its decoder walks it. Places count values in the
//! posteriors.
struct ldpc_layers {
    struct edge {
        int start;   //!< of its column, which has room for 2 * stride values
        int in_turn; //!< its first bit, after the column's edge before it
        int at_rest; //!< its first bit, after the column's last edge
    };
    int z, stride, rows;
    const int* degrees; //!< of each row
    const edge* edges;  //!< row after row
};

/*!
 * \brief The vector loops. simd_kernels.cc is compiled once per instruction set.
 *
 * Arrays need no alignment, and `out` may be an input read at the same index. An element
 * of the result does not depend on where in the array it lies, so cutting a stream
 * differently changes no bit.
 */
class simd_kernels
{
public:
    using cf = std::complex<float>;
    using size = std::size_t;

    virtual const char* name() const = 0;

    //! out = a b
    virtual void multiply(cf* out, const cf* a, const cf* b, size n) const = 0;
    //! out = factor a b
    virtual void multiply(cf* out, const cf* a, const cf* b, cf factor, size n) const = 0;
    //! out = a conj(b)
    virtual void multiply_conj(cf* out, const cf* a, const cf* b, size n) const = 0;
    //! out += a b
    virtual void multiply_add(cf* out, const cf* a, const cf* b, size n) const = 0;
    //! out = factor a
    virtual void scale(cf* out, const cf* a, float factor, size n) const = 0;
    //! out = a + factor b
    virtual void
    add_scaled(cf* out, const cf* a, const cf* b, cf factor, size n) const = 0;
    //! out = a + factor conj(a)
    virtual void add_conjugate(cf* out, const cf* a, cf factor, size n) const = 0;
    //! out = sum_c weights[c] rows[c]
    virtual void combine(
        cf* out, const cf* const* rows, const cf* weights, size count, size n) const = 0;
    //! out = sum_c a[c] b[c], with conj(a[c]) if \p conjugate
    virtual void sum_products(cf* out,
                              const cf* const* a,
                              const cf* const* b,
                              size count,
                              bool conjugate,
                              size n) const = 0;
    //! out[i] = sum_k coefficients[k] (first + i step)^k
    virtual void polynomial(cf* out,
                            const cf* coefficients,
                            size count,
                            float first,
                            float step,
                            size n) const = 0;
    //! out[i] = sum_k taps[k] in[i - k], added to what is there if \p add
    virtual void
    fir(cf* out, const cf* in, const float* taps, size count, bool add, size n) const = 0;
    //! out = factor z conj(g) / (|g|^2 + floor), where g = sum_c weights[c] rows[c]
    virtual void one_tap(cf* out,
                         const cf* z,
                         const cf* const* rows,
                         const cf* weights,
                         size count,
                         float floor,
                         float factor,
                         size n) const = 0;
    //! out[i] = in[i stride] - dc
    virtual void decimate(cf* out, const cf* in, size stride, cf dc, size n) const = 0;
    //! out[i] = factor b[i] (in[i stride] - dc)
    virtual void decimate(cf* out,
                          const cf* in,
                          size stride,
                          cf dc,
                          const cf* b,
                          cf factor,
                          size n) const = 0;
    //! out[i count + c] = in[c n + i], with both parts limited to [-1, 1]
    virtual void interleave_clipped(cf* out, const cf* in, size count, size n) const = 0;
    //! out = a, with zero for parts that are not finite or too large to square and sum
    virtual void sanitize(cf* out, const cf* a, size n) const = 0;
    //! out = a / |a| to three digits, or 0
    virtual void normalize(cf* out, const cf* a, size n) const = 0;
    //! out = a, each part rounded to +-unit, +-3 unit, ... with \p levels a side
    virtual void quantize(cf* out, const cf* a, float unit, int levels, size n) const = 0;
    virtual cf mean(const cf* a, size n) const = 0;
    virtual void remove_mean(cf* a, size n) const = 0;
    //! The index of the first largest |a|.
    virtual size peak(const cf* a, size n) const = 0;
    //! sum conj(a) b
    virtual cf dot(const cf* a, const cf* b, size n) const = 0;
    //! sum |a|^2
    virtual float energy(const cf* a, size n) const = 0;
    //! out[i] += Gaussian noise of power voltage^2, a function of seed and first + i
    virtual void add_noise(cf* out,
                           float voltage,
                           std::uint64_t seed,
                           std::uint64_t first,
                           size n) const = 0;
    //! out = a w, for real w. On unaligned data VOLK's twin runs code from ORC, which
    //! leaves the calling thread flushing tiny numbers to zero.
    virtual void apply_weights(cf* out, const cf* a, const float* w, size n) const = 0;
    //! out[c] = sum conj(rows[c]) b
    virtual void
    dots(cf* out, const cf* const* rows, size count, const cf* b, size n) const = 0;
    //! Turns the 2 \p steps LLRs of a terminated (133, 171) code word into their
    //! max-log posteriors. \p scratch: trellis_window * trellis_states + 4 \p steps.
    virtual void trellis(float* word, size steps, float* scratch) const = 0;
    //! Iterates until all checks hold. \p messages is scratch: stride values for each
    //! edge.
    virtual void ldpc(const ldpc_layers& code,
                      std::int16_t* posteriors,
                      std::int16_t* messages,
                      int iterations) const = 0;
    //! Turns a matrix plus \p load times the identity into its Cholesky factor. A
    //! column's first value becomes the inverse of its diagonal.
    virtual void
    cholesky(const bordered_band& shape, double* values, double load) const = 0;

protected:
    ~simd_kernels() = default;
};

//! The widest set the processor has, capped by DDWAVE_SIMD=portable|avx2|avx512.
DDWAVE_API const simd_kernels& simd();

} // namespace gr::ddwave
