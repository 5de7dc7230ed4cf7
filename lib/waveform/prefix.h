// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <gnuradio/ddwave/waveform.h>

namespace gr::ddwave {

//! Throws std::invalid_argument unless 0 <= cp_len <= n.
DDWAVE_API void check_prefix(const waveform& w, int cp_len);

//! x[q] / x[q mod n], for a block continued to any q.
cd continuation(const waveform& w, std::int64_t q);

//! Prefix sample q (-cp_len <= q < 0) is x[q + n] exp(-2 pi i beta floor(q / d)).
class DDWAVE_API prefix
{
public:
    prefix(const waveform& w, int cp_len);

    //! Writes the cp_len samples before \p body.
    void fill(cf* body) const;

    //! Copies \p blocks blocks to \p stream, each behind its prefix.
    void insert(const cf* x, cf* stream, std::size_t blocks) const;

    //! The adjoint of fill(): adds the prefix to the end of the body.
    void fold(cf* body) const;

private:
    std::size_t d_n, d_cp_len;
    samples d_phases; // empty for whole beta
};

} // namespace gr::ddwave
