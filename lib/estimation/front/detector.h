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
    float power = 0;      //!< of all that was heard there
};

//! The powers between which what is heard is one strong burst, and no noise hides it.
struct loud_range {
    float least = INFINITY, most = 0;

    bool holds(std::pair<float, float> powers) const
    {
        return powers.first > least && powers.second < most;
    }
};

/*!
 * \brief Finds preambles at any level, and at offsets below half a cycle a symbol.
 *
 * It correlates the phase steps from symbol to symbol with the preamble's. Steps ignore
 * level and offset, and each path peaks at its own delay, so Dopplers cannot cancel.
 * The steps at two timings, half a symbol apart, are summed and share one correlation. A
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

    //! \param loud where the power lies in this range, one quick look decides whether
    //! the others are taken
    std::optional<detection> scan(std::int64_t first, loud_range loud = {});

    //! A scan keeps what it shares with the next. Call this if the samples have changed.
    void forget();

private:
    enum class without { nothing, tones, neighbours };

    //! A window whose second half can become its first, mostly without a copy.
    class sliding
    {
    public:
        explicit sliding(int rows = 1);
        cf* data() { return &d_values[d_first]; }
        const cf* data() const { return &d_values[d_first]; }
        void slide(); //!< for one row

    private:
        samples d_values;
        int d_first = 0;
    };

    //! A window at one timing: a row of phases for each antenna that is not silent.
    struct heard {
        std::optional<std::int64_t> first;
        std::vector<sliding> symbols; // of each antenna
        sliding phases;
        int rows = 1;
        bool plain = false;   // nothing was taken out of the phases
        bool follows = false; // their first half was the second of the window before
        bool uneven = false;  // their levels differ, so some may be dead
        float correlated = 1; // the most by which noise in a sum of the rows adds up
    };

    struct candidate {
        float figure;
        int halves; // of a symbol, from the window's start
    };

    std::optional<detection> search(std::int64_t first, loud_range loud);
    bool filter(std::int64_t first, int half);
    bool sample(std::int64_t first, int half, without removed);
    std::pair<float, float> powers() const;
    std::optional<detection> strongest_path(std::int64_t first, without removed);
    candidate correlate(int timings);
    candidate best_timing(int halves);
    std::optional<detection> spread_paths(std::int64_t first, bool notched);
    std::optional<double> confirm(const heard& seen, int start);

    const frame_layout& d_layout;
    int d_sps;
    std::vector<matched_filter> d_filters;
    fft d_forward, d_backward;
    spread_search d_spread;
    tone_canceller d_tones;
    notch_filter d_notch;
    samples d_steps, d_steps_spectrum, d_a, d_b, d_c;
    sliding d_both_steps; // summed over the timings and the rows
    heard d_heard[2];     // at both half-symbol timings
};

} // namespace gr::ddwave
