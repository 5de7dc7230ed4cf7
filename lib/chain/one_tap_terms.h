// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/equalizer.h"
#include "waveform/alignment.h"

namespace gr::ddwave {

/*!
 * \brief What an equalizer starts from: z = g s + leakage + noise.
 *
 * z is a demodulated block, less the paths' common delay and Doppler, and g its gains.
 */
class one_tap_terms
{
public:
    one_tap_terms(const equalizer_settings& settings, planning effort)
        : d_paths(settings.paths),
          d_first_body(settings.start + settings.cp_len),
          d_period(settings.wave.n() + settings.cp_len),
          d_rays(trace(d_paths, settings.shape)),
          d_offset(best_offset(settings.wave, d_rays, powers_of(d_paths))),
          d_demodulate(settings.wave, effort, d_offset),
          d_synthesize(settings.wave, d_rays, d_offset, effort)
    {
    }

    void symbols(const cf* y, cf* z, std::size_t blocks) { d_demodulate(y, z, blocks); }

    void gains(std::int64_t block, cf* g)
    {
        d_synthesize(amplitudes_at(d_paths, d_first_body + block * d_period).data(), g);
    }

private:
    std::vector<path> d_paths;
    std::int64_t d_first_body, d_period;
    std::vector<ray> d_rays;
    offset d_offset;
    demodulator_kernel d_demodulate;
    gain_synthesizer d_synthesize;
};

} // namespace gr::ddwave
