// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "estimation/front/matched_filter.h"
#include "estimation/paths/path_fit.h"
#include "link/frame.h"

namespace gr::ddwave {

constexpr double max_stretch = 1e-3;

//! The paths of a preamble, with time counted from its middle.
struct sounding : fitted_paths {
    matrix covariance; //!< as path_fit::covariance()
};

/*!
 * \brief Finds the paths, off any grid, in a preamble of about unit power.
 *
 * It adds the highest peak of what is unexplained, refits all paths together by
 * Gauss-Newton, and repeats until no peak stands out of the noise.
 */
class path_estimator
{
public:
    explicit path_estimator(const frame_layout& layout);

    //! Where to put the preamble's symbols between the guards, and how many they are.
    cf* input() { return d_input.data(); }
    std::size_t length() const { return d_input.size(); }

    //! One path lies near (0, 0). DC has been moved to \p dc_frequency, per symbol.
    //! \param may_crowd go on when the paths are already crowded()
    void operator()(double dc_frequency,
                    std::size_t most_paths,
                    bool may_yield = false,
                    bool may_crowd = true);

    //! With \p may_yield it stops at an echo that stands still, or at a third path if all
    //! are slow. Taps are then likely to serve better than more paths.
    bool yielded() const { return d_yielded; }

    //! The path that stands out most from a \p residual, if any.
    std::optional<path> strongest_in(const cf* residual, double noise);

    sounding& result() { return d_found; }

private:
    bool calls_for_taps(const path& next) const;
    int likeliest_step();

    const frame_layout& d_layout;
    int d_doppler_steps, d_fold;
    fft d_forward, d_backward, d_short_backward;
    samples d_spectrum;                // of the preamble
    samples d_dealt_spectrum, d_dealt; // it and d_twice, dealt into d_fold piles
    samples d_input, d_a, d_b, d_twice;
    path_fit d_fit;
    sounding d_found;
    bool d_yielded = false;
};

} // namespace gr::ddwave
