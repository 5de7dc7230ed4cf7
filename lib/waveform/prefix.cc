// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/prefix.h"
#include "dsp/require.h"
#include "dsp/simd.h"

#include <algorithm>

namespace gr::ddwave {

void check_prefix(const waveform& w, int cp_len)
{
    require(cp_len >= 0 && cp_len <= w.n(),
            "cp_len={} must be from 0 to the block length n={}", cp_len, w.n());
}

cd continuation(const waveform& w, std::int64_t q)
{
    const std::int64_t j = floor_div(q, w.d());
    return w.chirp(j) * std::conj(w.chirp(floor_mod(j, w.m())));
}

prefix::prefix(const waveform& w, int cp_len) : d_n(w.n()), d_cp_len(cp_len)
{
    check_prefix(w, cp_len);
    const bool cyclic = w.beta() == std::floor(w.beta()) &&
                        (!w.inverse() || product_mod(w.beta(), w.m(), 2) == 0);
    if (!cyclic)
        for (int q = -cp_len; q < 0; ++q)
            d_phases.emplace_back(continuation(w, q));
}

void prefix::fill(cf* body) const
{
    const cf* tail = body + d_n - d_cp_len;
    if (d_phases.empty())
        std::copy_n(tail, d_cp_len, body - d_cp_len);
    else
        simd().multiply(body - d_cp_len, tail, d_phases.data(), d_cp_len);
}

void prefix::insert(const cf* x, cf* stream, std::size_t blocks) const
{
    for (; blocks > 0; --blocks, x += d_n, stream += d_cp_len + d_n) {
        std::copy_n(x, d_n, stream + d_cp_len);
        fill(stream + d_cp_len);
    }
}

void prefix::fold(cf* body) const
{
    cf *head = body - d_cp_len, *tail = head + d_n;
    if (!d_phases.empty())
        simd().multiply_conj(head, head, d_phases.data(), d_cp_len);
    simd().add_scaled(tail, tail, head, 1, d_cp_len);
}

} // namespace gr::ddwave
