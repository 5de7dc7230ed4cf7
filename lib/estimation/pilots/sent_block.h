// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"
#include "waveform/prefix.h"
#include "waveform/transform.h"

#include <optional>

namespace gr::ddwave {

//! A block in time, with as much around it as a path can hear of the block itself.
class sent_block
{
public:
    static constexpr int reach = 512; //!< to either side, for any path's filter

    //! \param cp_len without it, the block goes on past both its ends
    sent_block(const waveform& wave, std::optional<int> cp_len)
        : d_n(wave.n()), d_modulate(wave, planning::quick), d_x(d_n + 2 * reach)
    {
        const int last = cp_len ? d_n : d_n + 2 * interpolator_reach;
        for (int q = -std::min(cp_len.value_or(reach), reach); q < last; ++q)
            if (q < 0 || q >= d_n)
                d_repeats.push_back(
                    { q, int(floor_mod(q, d_n)), cf(continuation(wave, q)) });
    }

    //! Returns the first sample after the prefix. It is valid until the next call.
    const cf* operator()(const cf* symbols)
    {
        cf* body = &d_x[reach];
        d_modulate(symbols, body);
        for (const repeat& r : d_repeats)
            body[r.at] = r.factor * body[r.source];
        return body;
    }

private:
    struct repeat {
        int at, source;
        cf factor;
    };

    int d_n;
    modulator_kernel d_modulate;
    samples d_x;
    std::vector<repeat> d_repeats;
};

} // namespace gr::ddwave
