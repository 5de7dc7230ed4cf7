// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/simd.h"
#include "dsp/simd_cholesky.h"
#include "dsp/simd_filter.h"
#include "dsp/simd_ldpc.h"
#include "dsp/simd_noise.h"
#include "dsp/simd_trellis.h"

#include <array>

namespace gr::ddwave {
namespace {

using cf = std::complex<float>;

template <class At>
vf weighted_sum(At at, const cf* const* rows, const cf* weights, std::size_t count)
{
    vf by_real{}, by_imag{};
    for (std::size_t c = 0; c < count; ++c) {
        const vf row = at(rows[c]);
        by_real = mul_add(splat(weights[c].real()), row, by_real);
        by_imag = mul_add(splat(weights[c].imag()), row, by_imag);
    }
    return plus_i_times(by_real, by_imag);
}

//! Calls body(at, sum_c weights[c] rows[c]) for each register.
template <class Body>
void each_weighted_sum(
    const cf* const* rows, const cf* weights, std::size_t count, std::size_t n, Body body)
{
    const auto run = [=](auto row_count, auto own_rows, auto own_weights) {
        each(n, [=](auto at) {
            body(at, weighted_sum(at, &own_rows[0], &own_weights[0], row_count));
        });
    };
    // With a constant count and private copies, the weights stay in registers.
    const auto unrolled = [=](auto few) {
        std::array<const cf*, few> own_rows;
        std::array<cf, few> own_weights;
        for (std::size_t c = 0; c < few; ++c)
            own_rows[c] = rows[c], own_weights[c] = weights[c];
        run(few, own_rows, own_weights);
    };
    switch (count) {
    case 1:
        return unrolled(constant<1>{});
    case 2:
        return unrolled(constant<2>{});
    case 3:
        return unrolled(constant<3>{});
    case 4:
        return unrolled(constant<4>{});
    }
    // Many rows: four registers at a time share each weight.
    std::size_t i = 0;
    for (; i + ways * width <= n; i += ways * width) {
        vf by_real[ways]{}, by_imag[ways]{};
        for (std::size_t c = 0; c < count; ++c)
#pragma GCC unroll 4
            for (std::size_t way = 0; way < ways; ++way) {
                const vf row = whole{ i + way * width }(rows[c]);
                by_real[way] = mul_add(splat(weights[c].real()), row, by_real[way]);
                by_imag[way] = mul_add(splat(weights[c].imag()), row, by_imag[way]);
            }
#pragma GCC unroll 4
        for (std::size_t way = 0; way < ways; ++way)
            body(whole{ i + way * width }, plus_i_times(by_real[way], by_imag[way]));
    }
    each(
        n, [=](auto at) { body(at, weighted_sum(at, rows, weights, count)); }, i);
}

//! Calls body(at, x) for each register x of in[0], in[stride], and so on.
template <class Body>
void each_strided(const cf* in, std::size_t stride, std::size_t n, Body body)
{
    if (stride == 1)
        return each(n, [=](auto at) { body(at, at(in)); });
    std::size_t i = 0;
    if (stride == 2)
        for (; i + width < n; i += width)
            body(whole{ i }, pick(whole{ 2 * i }(in), whole{ 2 * i + width }(in),
                                  lane + (lane & ~1)));
    const auto one_by_one = [=](auto at) {
        pairs x{};
        for (std::size_t k = 0; k < width; ++k) // past the end, the last again
            x[k] = bits_of(in[(at.i + k < n ? at.i + k : n - 1) * stride]);
        body(at, vf(x));
    };
    each(n, one_by_one, i);
}

class kernels final : public simd_kernels
{
    const char* name() const override { return SIMD_NAME; }

    void multiply(cf* out, const cf* a, const cf* b, size n) const override
    {
        each(n, [=](auto at) { at.put(out, times(at(b), at(a))); });
    }

    void multiply(cf* out, const cf* a, const cf* b, cf factor, size n) const override
    {
        each(n, [=](auto at) { at.put(out, times(factor, times(at(b), at(a)))); });
    }

    void multiply_conj(cf* out, const cf* a, const cf* b, size n) const override
    {
        each(n, [=](auto at) { at.put(out, times_conj(at(a), at(b))); });
    }

    void multiply_add(cf* out, const cf* a, const cf* b, size n) const override
    {
        each(n, [=](auto at) { at.put(out, at(out) + times(at(a), at(b))); });
    }

    void scale(cf* out, const cf* a, float factor, size n) const override
    {
        each(n, [=](auto at) { at.put(out, at(a) * factor); });
    }

    void add_scaled(cf* out, const cf* a, const cf* b, cf factor, size n) const override
    {
        each(n, [=](auto at) { at.put(out, at(a) + times(factor, at(b))); });
    }

    void add_conjugate(cf* out, const cf* a, cf factor, size n) const override
    {
        each(n, [=](auto at) { at.put(out, at(a) + times(factor, conjugated(at(a)))); });
    }

    void combine(cf* out,
                 const cf* const* rows,
                 const cf* weights,
                 size count,
                 size n) const override
    {
        each_weighted_sum(rows, weights, count, n,
                          [=](auto at, vf sum) { at.put(out, sum); });
    }

    void sum_products(cf* out,
                      const cf* const* a,
                      const cf* const* b,
                      size count,
                      bool conjugate,
                      size n) const override
    {
        const auto run = [=](auto... at) { // several registers for each pair of pointers
            products sums[sizeof...(at)];
            for (size c = 0, k = 0; c < count; ++c, k = 0)
                (sums[k++].add(at(a[c]), at(b[c])), ...);
            size k = 0;
            (at.put(out, sums[k++].value(conjugate)), ...);
        };
        size i = 0;
        for (; i + 4 * width <= n; i += 4 * width)
            run(whole{ i }, whole{ i + width }, whole{ i + 2 * width },
                whole{ i + 3 * width });
        each(n, run, i);
    }

    void polynomial(cf* out,
                    const cf* coefficients,
                    size count,
                    float first,
                    float step,
                    size n) const override
    {
        each(n, [=](auto at) {
            const vf u = to_float((lane >> 1) + int(at.i)) * step + first;
            vf sum{};
            for (size k = count; k-- > 0;)
                sum = mul_add(sum, u, splat(coefficients[k]));
            at.put(out, sum);
        });
    }

    void fir(cf* out, const cf* in, const float* taps, size count, bool add, size n)
        const override
    {
        filter(out, in, taps, count, add, n);
    }

    void one_tap(cf* out,
                 const cf* z,
                 const cf* const* rows,
                 const cf* weights,
                 size count,
                 float floor,
                 float factor,
                 size n) const override
    {
        each_weighted_sum(rows, weights, count, n, [=](auto at, vf g) {
            at.put(out, times_conj(at(z), g) * (factor / (norms(g) + floor)));
        });
    }

    void decimate(cf* out, const cf* in, size stride, cf dc, size n) const override
    {
        each_strided(in, stride, n, [=](auto at, vf x) { at.put(out, x - splat(dc)); });
    }

    void decimate(cf* out,
                  const cf* in,
                  size stride,
                  cf dc,
                  const cf* b,
                  cf factor,
                  size n) const override
    {
        each_strided(in, stride, n, [=](auto at, vf x) {
            at.put(out, times(factor, times(at(b), x - splat(dc))));
        });
    }

    void interleave_clipped(cf* out, const cf* in, size count, size n) const override
    {
        size i = 0;
        if (count == 2)
            for (; i + width <= n; i += width) {
                constexpr vi zip = (lane >> 2) * 2 + (lane & 1) + (lane & 2) * int(width);
                const vf a = whole{ i }(in), b = whole{ i }(in + n);
                whole{ 2 * i }.put(out, pick(a, b, zip));
                whole{ 2 * i + width }.put(out, pick(a, b, zip + int(width)));
            }
        for (; i < n; ++i)
            for (size c = 0; c < count; ++c)
                out[i * count + c] = in[c * n + i];
        each(count * n, [=](auto at) {
            at.put(out, smaller(larger(at(out), splat(-1)), splat(1)));
        });
    }

    void sanitize(cf* out, const cf* a, size n) const override
    {
        each(n, [=](auto at) { at.put(out, magnitude(at(a)) < 1e16f ? at(a) : vf{}); });
    }

    void normalize(cf* out, const cf* a, size n) const override
    {
        each(n,
             [=](auto at) { at.put(out, at(a) * inverse_root(norms(at(a)) + 1e-37f)); });
    }

    void quantize(cf* out, const cf* a, float unit, int levels, size n) const override
    {
        each(n, [=](auto at) {
            const vf steps = smaller(magnitude(at(a)) * (0.5f / unit), splat(levels - 1));
            const vf ring = to_float(__builtin_convertvector(steps, vi));
            const vf level = mul_add(ring, splat(2 * unit), splat(unit));
            at.put(out, vf(vu(level) | (vu(at(a)) & 0x80000000)));
        });
    }

    cf mean(const cf* a, size n) const override
    {
        vf sums[ways]{};
        each_in_turn(n, [&](auto at, size way) { sums[way] += at(a); });
        return total(sum_of(sums) * (1.f / n));
    }

    void remove_mean(cf* a, size n) const override
    {
        const vf dc = splat(mean(a, n));
        each(n, [=](auto at) { at.put(a, at(a) - dc); });
    }

    size peak(const cf* a, size n) const override
    {
        // The maxima of whole runs cost least, so only the best run is searched.
        constexpr size run = 2 * ways * width;
        vf best{};
        vi where{};
        size i = 0;
        for (; i + run <= n; i += run) {
            vf most{};
#pragma GCC unroll 4
            for (size k = 0; k < run; k += 2 * width) {
                const vf early = whole{ i + k }(a), late = whole{ i + k + width }(a);
                const vf low = early * early, high = late * late;
                most = larger(
                    pick(low, high, real_parts) + pick(low, high, real_parts + 1), most);
            }
            where = most > best ? int(i) - vi{} : where;
            best = larger(most, best);
        }
        // Powers sort as their bits do, so one key holds the power and then the place.
        const auto winner = [&] {
            const vi bits = vi(best);
            std::uint64_t most = 0;
            for (size k = 0; k < lanes; ++k) {
                const auto key = std::uint64_t(bits[k]) << 32 | ~std::uint32_t(where[k]);
                most = key > most ? key : most;
            }
            return size(~std::uint32_t(most));
        };
        const auto keep = [&](auto at) {
            const vf power = norms(at(a));
            where = power > best ? (lane >> 1) + int(at.i) : where;
            best = larger(power, best);
        };
        const size first = winner();
        best = vf{}, where = vi{};
        each(i > 0 ? first + run : 0, keep, first);
        each(n, keep, i);
        return winner();
    }

    cf dot(const cf* a, const cf* b, size n) const override
    {
        products sums[ways];
        each_in_turn(n, [&](auto at, size way) { sums[way].add(at(a), at(b)); });
        return total(sum_of(sums).value(true));
    }

    float energy(const cf* a, size n) const override
    {
        vf sums[ways]{};
        each_in_turn(
            n, [&](auto at, size way) { sums[way] = mul_add(at(a), at(a), sums[way]); });
        const vf sum = sum_of(sums);
        return total(sum + swapped(sum)).real();
    }

    void add_noise(cf* out,
                   float voltage,
                   std::uint64_t seed,
                   std::uint64_t first,
                   size n) const override
    {
        for (size i = 0; i < n; i += lanes) {
            vf noise[2];
            gaussian(seed, first + i, noise[0], noise[1]);
            const auto add = [&](auto at) {
                at.put(out + i,
                       mul_add(noise[at.i / width], splat(voltage), at(out + i)));
            };
            each(n - i < lanes ? n - i : lanes, add);
        }
    }

    void apply_weights(cf* out, const cf* a, const float* w, size n) const override
    {
        size i = 0;
        for (; i + lanes <= n; i += lanes) {
            const whole low{ i }, high{ i + width };
            const vf both = low(w), first = low(a), second = high(a);
            low.put(out, first * pick(both, both, lane >> 1));
            high.put(out, second * pick(both, both, (lane >> 1) + int(width)));
        }
        each(n - i, [=](auto at) {
            const size left = n - i - at.i;
            const vf some = load_some(w + i + at.i, left < width ? left : width);
            at.put(out + i, at(a + i) * pick(some, some, lane >> 1));
        });
    }

    void
    dots(cf* out, const cf* const* rows, size count, const cf* b, size n) const override
    {
        size c = 0;
        for (; c + ways <= count; c += ways) {
            products sums[ways];
            each(n, [&](auto at) {
#pragma GCC unroll 4
                for (size way = 0; way < ways; ++way)
                    sums[way].add(at(rows[c + way]), at(b));
            });
            for (size way = 0; way < ways; ++way)
                out[c + way] = total(sums[way].value(true));
        }
        for (; c < count; ++c)
            out[c] = dot(rows[c], b, n);
    }

    void trellis(float* word, size steps, float* scratch) const override
    {
        trellis_walk()(word, steps, scratch);
    }

    void ldpc(const ldpc_layers& code,
              std::int16_t* posteriors,
              std::int16_t* messages,
              int iterations) const override
    {
        decode_layers(code, posteriors, messages, iterations);
    }

    void cholesky(const bordered_band& shape, double* values, double load) const override
    {
        factor_band(shape, values, load);
    }
};

} // namespace

const simd_kernels& SIMD_ENTRY()
{
    static const kernels instance;
    return instance;
}

} // namespace gr::ddwave
