// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/rays/ray_combiner.h"
#include "estimation/front/spatial.h"

namespace gr::ddwave {

ray_combiner::ray_combiner(ray_model& beam,
                           antenna_set& antennas,
                           const frame_layout& layout,
                           int sps,
                           codec& coding,
                           const permit& may_go_on)
    : d_beam(beam),
      d_antennas(antennas),
      d_layout(layout),
      d_sps(sps),
      d_codec(coding),
      d_may_go_on(may_go_on)
{
}

void ray_combiner::begin(const section& part)
{
    d_part = part;
    d_readers = { &d_beam };
    d_next = 0;
    d_beam.begin(part);
}

bool ray_combiner::step(reading& result)
{
    if (!d_readers[d_next]->step(joint() ? d_heard[d_next] : result))
        return false;
    if (joint())
        result.iterations = std::max(result.iterations, d_heard[d_next].iterations);
    if (d_next + 1 < d_readers.size()) {
        ++d_next;
        return false;
    }
    conclude(result);
    return !result.message.empty() || !turn_to_branches();
}

bool ray_combiner::turn_to_branches()
{
    const std::size_t count = d_antennas.branches();
    if (count == 1 || joint() || !d_allowed || !d_may_go_on())
        return false;
    d_readers.clear();
    for (std::size_t i = 0; i < count; ++i) {
        if (i == d_branches.size())
            d_branches.emplace_back(d_antennas.branch(i), d_layout, d_sps);
        if (!d_sounded)
            d_branches[i].sound(d_found, max_found_paths, false, true);
        d_branches[i].begin(d_part);
        d_readers.push_back(&d_branches[i]);
    }
    d_sounded = true;
    d_heard.assign(count, {});
    return true;
}

//! \p symbols are the beam's, or else receive the sum of the branches'.
bytes ray_combiner::decode(std::vector<cf>& symbols)
{
    if (joint()) {
        symbols = d_heard[0].symbols;
        d_snr = d_readers[0]->snr();
        for (std::size_t i = 1; i < d_readers.size(); ++i)
            combine_symbols(symbols.data(), d_snr.data(), d_heard[i].symbols.data(),
                            d_readers[i]->snr().data(), symbols.size());
    }
    const frame_header& mode = d_part.mode;
    const constellation& points = constellation::of(mode.modulation);
    d_llrs.resize(symbols.size() * points.bits());
    points.soft_demap(symbols.data(), (joint() ? d_snr : d_beam.snr()).data(),
                      d_llrs.data(), symbols.size());
    return d_codec.decode(d_llrs, mode.code, mode.modulation, mode.length);
}

void ray_combiner::conclude(reading& result)
{
    const frame_header& mode = d_part.mode;
    result.message = decode(result.symbols);
    if (!result.message.empty() ||
        std::none_of(d_readers.begin(), d_readers.end(),
                     std::mem_fn(&ray_model::scattered)) ||
        !d_may_go_on())
        return;
    // First from the pilots; then from the decoder's output too, which is mostly right.
    reading again;
    d_guess.clear();
    for (int pass = 0; pass < (mode.code == code::none ? 1 : 2); ++pass) {
        if (pass > 0 && !d_may_go_on())
            return;
        if (pass > 0)
            symbols_of(d_codec.guess(), mode, result.symbols.size(), d_codec, d_guess);
        for (std::size_t i = 0; i < d_readers.size(); ++i)
            if (d_readers[i]->scattered())
                d_readers[i]->review(d_guess, joint() ? d_heard[i] : again);
        result.message = decode(again.symbols);
        if (!result.message.empty())
            return result.symbols.swap(again.symbols);
    }
}

} // namespace gr::ddwave
