// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "estimation/front/matched_filter.h"
#include "estimation/front/notch_filter.h"
#include "estimation/front/spread_search.h"
#include "estimation/front/tone_canceller.h"
#include "link/frame.h"

namespace gr::ddwave {

struct detection {
    instant start;        //!< of the preamble's first symbol, on one of its paths
    double frequency;     //!< of that path, cycles per symbol
    bool notched = false; //!< it showed only once narrow signals were cut out
};

/*!
 * \brief Finds preambles at any level, and at offsets below half a cycle a symbol.
 *
 * It correlates the phase steps from symbol to symbol with the preamble's. Steps ignore
 * level and offset, and each path peaks at its own delay, so Dopplers cannot cancel. A
 * coherent search over frequency then confirms the best candidate. Failing that, it tries
 * again without any tones, and then leaves it to a spread_search. The last try is
 * without narrow signals.
 *
 * Antennas that share an oscillator have the same steps, so those are summed. If one
 * source dominates several antennas, it is first taken out of all but one.
 */
class detector
{
public:
    //! The symbol of the preamble at which a detection's frequency holds.
    static constexpr double middle = spread_search::known / 2;

    //! \param histories one for each of the \p antennas
    detector(sample_history* histories,
             int antennas,
             const frame_layout& layout,
             int sps);
    detector(sample_history& history, const frame_layout& layout, int sps)
        : detector(&history, 1, layout, sps)
    {
    }

    //! scan() tries this many starts, and needs span() samples from the first of them.
    std::int64_t hop() const;
    std::int64_t span() const;

    //! \param inside a frame that is being read. That spares the costliest looks, at
    //! faint signs of a burst.
    std::optional<detection> scan(std::int64_t first, bool inside = false);

    //! A scan keeps what it shares with the next. Call this if the samples have changed.
    void forget();

private:
    enum class without { nothing, tones, neighbours };

    //! A window at one timing: a row of phases for each antenna that is not silent.
    struct heard {
        samples phases;
        int rows = 1;
        std::optional<std::int64_t> next; // the window whose first half it ends with
        bool follows = false;             // the one before, in that way
        bool uneven = false;              // their levels differ, so some may be dead
        float correlated = 1; // the most by which noise in a sum of the rows adds up
    };

    std::optional<detection> search(std::int64_t first);
    bool sample(std::int64_t first, int half, without removed);
    std::optional<detection> strongest_path(std::int64_t first, without removed);
    std::optional<detection> spread_paths(std::int64_t first, bool notched);
    float colour(int step) const;
    std::optional<double> confirm(const heard& seen, int start);

    const frame_layout& d_layout;
    int d_sps;
    bool d_inside = false; // as in scan()
    std::vector<matched_filter> d_filters;
    fft d_forward, d_backward;
    spread_search d_spread;
    tone_canceller d_tones;
    notch_filter d_notch;
    samples d_steps_spectrum, d_a, d_b, d_c;
    heard d_heard[2]; // at both half-symbol timings
};

} // namespace gr::ddwave
