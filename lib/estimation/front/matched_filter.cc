// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/matched_filter.h"
#include "dsp/tone.h"
#include "link/frame.h"
#include "link/pulse.h"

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
      d_rotation(longest + 2 * reach),
      d_phase(longest + 2 * reach),
      d_taps(2 * reach)
{
}

void matched_filter::tune(const front_end& settings)
{
    d_front = settings;
    tone(d_rotation.data(), 1, -settings.frequency, d_rotation.size());
}

void matched_filter::operator()(instant first, double stretch, cf* out, std::size_t count)
{
    for (std::size_t done = 0; done < count; done += longest) {
        const std::size_t part = std::min(longest, count - done);
        const double symbols = done + (done + (part - 1) / 2.0) * stretch;
        segment(first + symbols * d_sps, out + done, part);
    }
}

void matched_filter::segment(instant first, cf* out, std::size_t count)
{
    const simd_kernels& vector = simd();
    const double fraction = first.offset - std::floor(first.offset);
    const std::int64_t start = first.floor() + 1 - d_reach * d_sps;
    const std::size_t span = count + d_taps.size() - 1;
    const cf* x = d_history.view(start, span * d_sps);
    const double since = start - d_front.in_phase.origin - d_front.in_phase.offset;

    // Every sps-th sample makes a stream at the symbol rate, with its own taps.
    for (int phase = 0; phase < d_sps; ++phase) {
        const double latest = d_reach - 1 + (phase + 1 - fraction) / d_sps;
        d_pulse.sample(-latest, d_front.gain / d_sps, d_taps); // the pulse is even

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
