// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// One register of floats, as wide as the flags of this translation unit allow.
// Everything has internal linkage, so the linker cannot mix up instruction sets.

#include <complex>
#include <cstdint>
#include <cstring>
#include <utility>

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace gr::ddwave {
namespace {

#if defined(__AVX512F__)
constexpr std::size_t lanes = 16;
#elif defined(__AVX2__)
constexpr std::size_t lanes = 8;
#else
constexpr std::size_t lanes = 4;
#endif
constexpr std::size_t width = lanes / 2; //!< complex numbers in a register

using vf = float __attribute__((vector_size(4 * lanes)));
using vi = std::int32_t __attribute__((vector_size(4 * lanes)));
using vu = std::uint32_t __attribute__((vector_size(4 * lanes)));
using pairs = std::uint64_t __attribute__((vector_size(4 * lanes)));
template <std::size_t N>
using constant = std::integral_constant<std::size_t, N>;
using all_lanes = std::make_index_sequence<lanes>;

template <std::size_t... I>
constexpr vi lane_numbers(std::index_sequence<I...>)
{
    return vi{ I... };
}
constexpr vi lane = lane_numbers(all_lanes{});

//! Lane i of the result is lane index[i] of a followed by b. \p index is a constant.
inline vf pick(vf a, vf b, vi index)
{
#ifdef __clang__
    vf picked;
    for (std::size_t i = 0; i < lanes; ++i)
        picked[i] = index[i] < int(lanes) ? a[index[i]] : b[index[i] - lanes];
    return picked;
#else
    return __builtin_shuffle(a, b, index);
#endif
}

//! Picks the real parts of a and b in turn. One more picks the imaginary parts.
constexpr vi real_parts = (lane & ~1) + (lane & 1) * int(lanes);

inline vf splat(float x) { return x - vf{}; }
inline std::uint64_t bits_of(const std::complex<float>& x)
{
    std::uint64_t both;
    std::memcpy(&both, &x, sizeof both);
    return both;
}
inline vf splat(const std::complex<float>& x) { return vf(bits_of(x) + pairs{}); }
inline vf larger(vf a, vf b) { return a > b ? a : b; }
inline vf smaller(vf a, vf b) { return a < b ? a : b; }
inline vf to_float(vi x) { return __builtin_convertvector(x, vf); }
inline vf swapped(vf a) { return pick(a, a, lane ^ 1); }
inline vf conjugated(vf a) { return vf(vu(a) ^ (vu(lane) << 31)); }
inline vf magnitude(vf a) { return vf(vi(a) & 0x7fffffff); }

// inverse_root is good to three digits.
// mul_add is a b + c. mul_sub_add subtracts c in real lanes and adds it in the others;
// mul_add_sub does the opposite.
#if defined(__AVX512F__)
inline vf mul_add(vf a, vf b, vf c) { return _mm512_fmadd_ps(a, b, c); }
inline vf mul_sub_add(vf a, vf b, vf c) { return _mm512_fmaddsub_ps(a, b, c); }
inline vf mul_add_sub(vf a, vf b, vf c) { return _mm512_fmsubadd_ps(a, b, c); }
inline vf reals(vf a) { return _mm512_maskz_moveldup_ps(0xffff, a); }
inline vf imags(vf a) { return _mm512_maskz_movehdup_ps(0xffff, a); }
inline vf inverse_root(vf a) { return _mm512_maskz_rsqrt14_ps(0xffff, a); }
inline vf root(vf a) { return _mm512_maskz_sqrt_ps(0xffff, a); }
inline vf load_some(const float* p, std::size_t count)
{
    return _mm512_maskz_loadu_ps((1u << count) - 1, p);
}
inline void store_some(float* p, vf v, std::size_t count)
{
    _mm512_mask_storeu_ps(p, (1u << count) - 1, v);
}
#elif defined(__AVX2__)
inline vf mul_add(vf a, vf b, vf c) { return _mm256_fmadd_ps(a, b, c); }
inline vf mul_sub_add(vf a, vf b, vf c) { return _mm256_fmaddsub_ps(a, b, c); }
inline vf mul_add_sub(vf a, vf b, vf c) { return _mm256_fmsubadd_ps(a, b, c); }
inline vf reals(vf a) { return _mm256_moveldup_ps(a); }
inline vf imags(vf a) { return _mm256_movehdup_ps(a); }
inline vf inverse_root(vf a) { return _mm256_rsqrt_ps(a); }
inline vf root(vf a) { return _mm256_sqrt_ps(a); }
inline vf load_some(const float* p, std::size_t count)
{
    return _mm256_maskload_ps(p, __m256i(lane < int(count)));
}
inline void store_some(float* p, vf v, std::size_t count)
{
    _mm256_maskstore_ps(p, __m256i(lane < int(count)), v);
}
#else
inline vf mul_add(vf a, vf b, vf c) { return a * b + c; }
inline vf mul_sub_add(vf a, vf b, vf c) { return a * b - conjugated(c); }
inline vf mul_add_sub(vf a, vf b, vf c) { return a * b + conjugated(c); }
inline vf reals(vf a) { return pick(a, a, lane & ~1); }
inline vf imags(vf a) { return pick(a, a, lane | 1); }
inline vf root(vf a)
{
    for (std::size_t i = 0; i < lanes; ++i)
        a[i] = __builtin_sqrtf(a[i]);
    return a;
}
inline vf inverse_root(vf a) { return 1 / root(a); }
inline vf load_some(const float* p, std::size_t count)
{
    vf v{};
    std::memcpy(&v, p, 4 * count);
    return v;
}
inline void store_some(float* p, vf v, std::size_t count)
{
    std::memcpy(p, &v, 4 * count);
}
#endif

inline vf times(vf a, vf b) { return mul_sub_add(reals(a), b, imags(a) * swapped(b)); }
inline vf times(std::complex<float> a, vf b)
{
    return mul_sub_add(splat(a.real()), b, splat(a.imag()) * swapped(b));
}
inline vf times_conj(vf a, vf b)
{
    return mul_add_sub(reals(b), a, imags(b) * swapped(a));
}
inline vf plus_i_times(vf a, vf b) { return mul_sub_add(a, splat(1), swapped(b)); }
//! |a|^2 in both lanes of each complex number
inline vf norms(vf a) { return a * a + swapped(a * a); }

//! The sum of the complex numbers in a register.
inline std::complex<float> total(vf a)
{
    if constexpr (lanes > 8)
        a += pick(a, a, lane ^ (8 % lanes));
    if constexpr (lanes > 4)
        a += pick(a, a, lane ^ (4 % lanes));
    a += pick(a, a, lane ^ 2);
    return { a[0], a[1] };
}

//! A running sum of complex products, in the form that loads each factor once.
struct products {
    vf straight{}, crossed{};

    void add(vf a, vf b)
    {
        straight = mul_add(a, b, straight);
        crossed = mul_add(a, swapped(b), crossed);
    }

    products operator+(const products& other) const
    {
        return { straight + other.straight, crossed + other.crossed };
    }

    //! sum a b, with conj(a) if \p conjugate
    vf value(bool conjugate) const
    {
        const vf by_real = pick(straight, crossed, real_parts);
        const vf by_imag = conjugated(pick(straight, crossed, real_parts + 1));
        return conjugate ? by_real + by_imag : by_real - by_imag;
    }
};

//! A full register at index i of any array.
struct whole {
    std::size_t i;

    template <class T>
    vf operator()(const T* array) const
    {
        vf v;
        std::memcpy(&v, array + i, sizeof v);
        return v;
    }
    template <class T>
    void put(T* array, vf v) const
    {
        std::memcpy(static_cast<void*>(array + i), &v, sizeof v);
    }
};

//! The last \p count elements of any array, padded with zeros.
struct rest {
    std::size_t i, count;

    template <class T>
    vf operator()(const T* array) const
    {
        return load_some(reinterpret_cast<const float*>(array + i),
                         count * sizeof(T) / 4);
    }
    template <class T>
    void put(T* array, vf v) const
    {
        store_some(reinterpret_cast<float*>(array + i), v, count * sizeof(T) / 4);
    }
};

//! Calls body(at) for each register of \p Step elements from \p first to \p n.
template <std::size_t Step = width, class Body>
inline __attribute__((always_inline)) void
each(std::size_t n, Body body, std::size_t first = 0)
{
    std::size_t i = first;
#pragma GCC unroll 2
    for (; i + Step <= n; i += Step)
        body(whole{ i });
    if (i < n)
        body(rest{ i, n - i });
}

constexpr std::size_t ways = 4; //!< sums kept apart, so that none waits for its last step

//! Calls body(at, way) for each register, with `way` below `ways`.
template <class Body>
inline __attribute__((always_inline)) void each_in_turn(std::size_t n, Body body)
{
    std::size_t i = 0;
    for (; i + ways * width <= n; i += ways * width)
#pragma GCC unroll 4
        for (std::size_t way = 0; way < ways; ++way)
            body(whole{ i + way * width }, way);
    each(
        n, [&](auto at) { body(at, 0); }, i);
}

template <class T>
T sum_of(const T (&sums)[ways])
{
    return sums[0] + sums[1] + (sums[2] + sums[3]);
}

} // namespace
} // namespace gr::ddwave
