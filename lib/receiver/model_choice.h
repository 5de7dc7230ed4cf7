// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/link.h>

#include <optional>

namespace gr::ddwave {

using model = reception::channel;

//! All that the choice of a model for a section depends on.
struct model_facts {
    bool iterate;  //!< the section may have more than one tap
    bool ofdm;     //!< it is plain OFDM, in a layout that the taps can sound
    bool by_taps;  //!< the preamble was left to the taps, and the rays did not finish
    bool crowded;  //!< its paths lie in clusters, as those do that stand in for fading
    bool lone_ray; //!< the rays found one path, which does not fade
    int blocks;    //!< of the frame, up to the section's end
    std::optional<model> header; //!< the one that read it; none if this is the header
};

//! The model to try after \p failures of those before it, or none if all have failed.
inline std::optional<model> next_model(const model_facts& facts, int failures)
{
    // Blocks. On one path the taps are a little quicker than the rays, but in a longer
    // frame the rays' finer hold on the clock is worth more.
    constexpr int short_frame = 32;

    const bool taps =
        facts.ofdm && (facts.by_taps ? facts.header.value_or(model::taps) == model::taps
                                     : facts.header == model::rays && facts.lone_ray &&
                                           facts.blocks <= short_frame);
    // Once the rays have been paid for, the header costs them little.
    const bool fading_first = facts.header
                                  ? facts.crowded || facts.header == model::fading
                                  : facts.crowded && facts.by_taps;
    const std::pair<model, bool> order[] = {
        { model::taps, taps },
        { model::fading, facts.iterate && fading_first },
        { model::rays, true },
        { model::fading, facts.iterate && !fading_first },
    };
    for (const auto& [kind, worth_trying] : order)
        if (worth_trying && failures-- == 0)
            return kind;
    return {};
}

} // namespace gr::ddwave
