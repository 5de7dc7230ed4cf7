// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/ambiguity.h"
#include "sensing/cell_fit.h"
#include "sensing/known_burst.h"

#include <gnuradio/ddwave/channel_map.h>

#include <optional>
#include <set>

namespace gr::ddwave {

/*!
 * \brief Finds the cells of delay and Doppler that turned known symbols into those heard.
 *
 * Correlation alone leaves a floor, since data is no perfect sounding signal: a weak echo
 * drowns in the strong paths' sidelobes. So the cells that stand above the floor are
 * fitted by least squares and taken out, which lowers the floor, until it is the noise.
 *
 * The prefixes give each path two images, n symbols to either side and 6 dB or more
 * weaker. Fitted beside their path they would keep a share of it. So a cell must wait
 * while the row n away holds a stronger one: an image goes with its path, and an echo
 * stays.
 *
 * Correlating all rows costs most, so it is done last and, as a rule, once. Until then
 * the burst's first symbols tell which rows hold strong paths.
 */
class sparse_taps
{
public:
    //! Delays lie up to \p reach symbols to either side.
    sparse_taps(const known_burst& burst, int reach, int spacing, cancel_check cancelled);

    //! Fits the paths that show in the burst's first symbols.
    void fit_strong();

    //! What the fitted paths near n and -n add to the burst; empty if there are none.
    samples far_echoes() { return d_fit.echoes(d_burst.n / 2); }

    //! Call it when burst.heard has changed a little.
    void refit();

    //! Call it once, after fit_strong(). The fit plus what is left, or an empty map if it
    //! was cancelled.
    channel_map map();

private:
    //! Neighbouring cells of a row that stand above the floor.
    struct peak {
        int lag;
        double low, high; // Dopplers
        float power;
    };

    using row_peaks = std::map<int, float>; // the most power in a cell, by lag

    void glance();
    void survey();
    void watch(int lag, int around);
    bool refine();
    std::vector<peak> find_peaks(row_peaks& strongest);
    bool choose_tails(const peak& side, const std::vector<peak>& peaks);
    float rival(const row_peaks& strongest, int lag) const;
    float* powers_of(int lag);
    void square(const cf* row, int columns, float* powers) const;
    void draw_found();

    const known_burst& d_burst;
    const int d_reach;
    const cancel_check d_cancelled;
    std::vector<int> d_all;
    std::set<int> d_watched; // the rows that refine() looks at next
    std::set<int> d_seen;    // those in which the survey found something
    row_peaks d_put_off;     // rows that the last glance left for a stronger one n away
    ambiguity d_whole, d_start;
    std::optional<ambiguity> d_middle; // stands in for d_whole in a costly survey
    cell_fit d_fit;
    channel_map d_map;
};

} // namespace gr::ddwave
