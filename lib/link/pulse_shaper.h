// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame.h"
#include "link/pulse.h"

namespace gr::ddwave {

//! burst[q] = burst_level sum_k symbols[k] root_raised_cosine(q / sps - pulse_reach - k)
class pulse_shaper
{
public:
    static constexpr std::size_t lead = 2 * pulse_reach; //!< zeros before the symbols

    enum class range { clipped, linear }; //!< clipped limits I and Q to -1..1

    //! Writes \p count times \p sps samples.
    void operator()(const cf* symbols, std::size_t count, int sps, range kind, cf* burst)
    {
        if (d_taps.size() != std::size_t(sps))
            make_taps(sps);
        for (std::size_t done = 0; done < count; done += stretch) {
            const std::size_t part = std::min(stretch, count - done);
            for (int phase = 0; phase < sps; ++phase)
                simd().fir(&d_phases[phase * part], symbols + done, d_taps[phase].data(),
                           d_taps[phase].size(), false, part);
            cf* out = burst + done * sps;
            if (kind == range::clipped)
                simd().interleave_clipped(out, d_phases.data(), sps, part);
            else
                for (std::size_t i = 0; i < part; ++i)
                    for (int phase = 0; phase < sps; ++phase)
                        *out++ = d_phases[phase * part + i];
        }
    }

private:
    static constexpr std::size_t stretch = 512; // symbols shaped at a time

    void make_taps(int sps)
    {
        d_taps.assign(sps, {});
        for (int i = 0; i <= 2 * pulse_reach * sps; ++i)
            d_taps[i % sps].push_back(burst_level *
                                      root_raised_cosine(double(i) / sps - pulse_reach));
        d_phases.resize(sps * stretch);
    }

    std::vector<std::vector<float>> d_taps; // by phase
    samples d_phases;
};

} // namespace gr::ddwave
