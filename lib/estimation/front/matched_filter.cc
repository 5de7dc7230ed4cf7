// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/matched_filter.h"
#include "dsp/fused.h"
#include "dsp/tone.h"
#include "link/frame.h"
#include "link/pulse.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr std::size_t longest = 256; // symbols sampled at one timing

const shape& pulse_table()
{
    static const shape table(root_raised_cosine, pulse_reach + 1, 512);
    return table;
}

} // namespace

matched_filter::matched_filter(sample_history& history, int sps, int reach)
    : d_history(history),
      d_sps(sps),
      d_reach(reach),
      d_pulse(pulse_table()),
      d_rotation((sps == 2 ? 2 : 1) * (longest + 2 * reach)),
      d_phase(d_rotation.size()),
      d_taps(2 * reach),
      d_pairs(8 * reach)
{
}

void matched_filter::tune(const front_end& settings)
{
    if (settings.frequency != d_front.frequency)
        tone(d_rotation.data(), 1, -settings.frequency / (d_sps == 2 ? 2 : 1),
             d_rotation.size());
    if (settings.gain != d_front.gain)
        d_fraction = NAN;
    d_front = settings;
}

void matched_filter::operator()(instant first, double stretch, cf* out, std::size_t count)
{
    for (std::size_t done = 0; done < count; done += longest) {
        const std::size_t part = std::min(longest, count - done);
        const double symbols = done + (done + (part - 1) / 2.0) * stretch;
        segment(first + symbols * d_sps, out + done, part);
    }
}

void matched_filter::choose_taps(int phase, double fraction)
{
    const double latest = d_reach - 1 + (phase + 1 - fraction) / d_sps;
    d_pulse.sample(-latest, d_front.gain / d_sps, d_taps); // the pulse is even
}

//! At two samples a symbol, one pass takes both.
void matched_filter::both_phases(
    const cf* x, double fraction, double since, cf* out, std::size_t count)
{
    const std::size_t taps = d_taps.size();
    if (fraction != d_fraction) {
        d_fraction = fraction;
        for (int phase = 0; phase < 2; ++phase) {
            choose_taps(phase, fraction);
            float* pair = &d_pairs[4 * (taps - 1) + 2 * phase];
            for (std::size_t k = 0; k < taps; ++k)
                (pair - 4 * k)[0] = (pair - 4 * k)[1] = d_taps[k];
        }
    }
    cf turn = 1, offset = 0;
    if (d_front.frequency != 0) {
        turn = cf(phasor(-d_front.frequency * since / 2));
        fused().turn(d_phase.data(), x, d_front.dc, d_rotation.data(),
                     2 * (count + taps - 1));
        x = d_phase.data();
    } else if (d_front.dc != cf(0)) {
        offset = d_front.dc * (std::accumulate(d_pairs.begin(), d_pairs.end(), 0.f) / 2);
    }
    fused().halving_fir(out, x, d_pairs.data(), taps, turn, offset, count);
}

void matched_filter::segment(instant first, cf* out, std::size_t count)
{
    const simd_kernels& vector = simd();
    const double fraction = first.offset - std::floor(first.offset);
    const std::int64_t start = first.floor() + 1 - d_reach * d_sps;
    const std::size_t span = count + d_taps.size() - 1;
    const cf* x = d_history.view(start, span * d_sps);
    const double since = start - d_front.in_phase.origin - d_front.in_phase.offset;

    if (d_sps == 2)
        return both_phases(x, fraction, since, out, count);

    // Every sps-th sample makes a stream at the symbol rate, with its own taps.
    for (int phase = 0; phase < d_sps; ++phase) {
        choose_taps(phase, fraction);
        cf* stream = d_phase.data();
        if (d_front.frequency == 0) {
            vector.decimate(stream, x + phase, d_sps, d_front.dc, span);
        } else {
            const cf turn(phasor(-d_front.frequency * (since + phase) / d_sps));
            vector.decimate(stream, x + phase, d_sps, d_front.dc, d_rotation.data(), turn,
                            span);
        }
        vector.fir(out, stream + d_taps.size() - 1, d_taps.data(), d_taps.size(),
                   phase > 0, count);
    }
}

} // namespace gr::ddwave
