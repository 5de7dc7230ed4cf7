// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chain/aligned_burst.h"
#include "chain/faded_soundings.h"
#include "chain/sounded_burst.h"
#include "estimation/front/detector.h"
#include "estimation/paths/path_estimator.h"
#include "estimation/paths/path_fit.h"

namespace gr::ddwave {

/*!
 * \brief Measures a burst's channel and radios in both soundings, and samples its blocks.
 *
 * The opening sounding names the paths. How far each has turned by the closing one gives
 * its Doppler, and how late they all come gives the clock. So every path is taken to keep
 * its strength and its Doppler for the whole burst. Where the soundings show that they do
 * not, the timing and the clock come from faded_soundings.
 */
class burst_aligner
{
public:
    burst_aligner(sample_history& history, const sounded_layout& layout);

    //! The sample number up to which operator() needs the stream.
    std::int64_t needs(const detection& found) const;

    //! Nothing if the closing sounding is not where it belongs.
    std::optional<aligned_burst> operator()(const detection& found);

    //! If the paths of a burst that fades will not be used, few of them are sought.
    void set_paths_wanted(bool wanted) { d_paths_wanted = wanted; }

    //! After a burst: the sample at which the search for the next can go on.
    std::int64_t after() const;

private:
    enum end { opening, closing };

    // Time is in symbols from the middle of the opening sounding.
    instant when(double time) const;
    void sample(double time, cf* out, std::size_t count);
    known_run listen(end which);
    fitted_paths fit(const std::vector<known_run>& runs);
    void set_stretch(double stretch);

    bool find_paths(const detection& found);
    bool find_closing();
    std::vector<path> fewest_paths(const known_run& run);
    fitted_paths join_ends();
    void follow_strongest(const fitted_paths& found);
    aligned_burst take_blocks(const fitted_paths& found);
    aligned_burst take_faded(fitted_paths found);
    aligned_burst
    take(const fitted_paths& found, const path& anchor, int lead, double power);

    sample_history& d_history;
    const sounded_layout& d_layout;
    matched_filter d_filter;
    path_estimator d_estimator;
    const std::size_t d_used; // symbols of a sounding, between its guards
    path_fit d_fit;
    samples d_heard[2];

    front_end d_front; // its in_phase is time 0
    double d_stretch = 0;
    std::vector<path> d_paths;
    bool d_paths_wanted = true, d_faded = false;
    faded_soundings d_soundings;
};

} // namespace gr::ddwave
