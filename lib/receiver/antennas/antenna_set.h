// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"

#include <memory>

namespace gr::ddwave {

class preamble_split;

/*!
 * \brief What the channel models read of a burst that came in on one or more antennas.
 *
 * The beam is the weighted sum of the antennas that has the best SNR in the preamble. It
 * is all there is to have of one path, and costs no more to read than one antenna. The
 * branches keep everything, and have independent noise: they are the antennas, the best
 * first, but if those share their noise, each is less what the ones before it predict.
 * Silent antennas are left out, and so are clipped ones beside a better.
 *
 * With one antenna, both are that antenna.
 */
class antenna_set
{
public:
    static constexpr double silent_db = -120; //!< the SNR of an antenna that gives zeros

    antenna_set(std::vector<sample_history>& antennas,
                const frame_layout& layout,
                int sps);
    ~antenna_set();

    //! The sample number up to which start() needs the stream.
    std::int64_t needs(const detection& found) const;

    void start(const detection& found);

    sample_history& beam() { return d_split ? d_beam : d_antennas[0]; }

    //! These objects stay the same from burst to burst.
    sample_history& branch(std::size_t i) { return d_split ? d_branches[i] : beam(); }
    std::size_t branches() const { return d_used.size(); }

    //! The antenna that a branch begins with.
    int antenna_of(std::size_t branch) const { return d_used[branch]; }

    //! True if the branches are not the antennas as they are.
    bool nulling() const { return d_nulling; }

    //! If what was nulled may have been the burst itself, stops that and returns true.
    bool stop_nulling();

    //! Takes the SNRs of the branches, from a model that has read them all.
    void learn(const std::vector<double>& snr_db);

    //! Sets the SNRs, if there are several antennas.
    void describe(reception& result) const;

private:
    double distortion(sample_history& antenna, const detection& found) const;
    void set_branches(const cd* weights); // [branch][branch], or null for the antennas

    std::vector<sample_history>& d_antennas;
    const frame_layout& d_layout;
    const int d_sps;
    std::unique_ptr<preamble_split> d_split; // none for one antenna
    std::vector<matched_filter> d_filters;
    sample_history d_beam;
    std::vector<sample_history> d_branches;
    std::vector<int> d_used{ 0 };
    std::vector<double> d_snr_db;
    double d_combined_db = 0;
    bool d_nulling = false;
    samples d_rows;
};

} // namespace gr::ddwave
