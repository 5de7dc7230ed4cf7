// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/doppler_band.h"

#include <functional>
#include <map>

namespace gr::ddwave {

//! Asked between steps. True ends the work.
using cancel_check = std::function<bool()>;

//! Fits chosen cells of delay and Doppler to a burst, by least squares.
class cell_fit
{
public:
    //! Paths with less of the burst's power than this, -60 dB, are not worth a fit.
    static constexpr double faint = 1e-6;

    //! Both signals have unit power. \p heard may hold a tone at \p dc_frequency.
    cell_fit(const padded<cf>& sent,
             const padded<cf>& heard,
             std::size_t length,
             double dc_frequency);

    //! Takes the burst anew. The next solve() starts from the weights so far.
    void hear(const padded<cf>& heard);

    //! Chooses the cells for paths of up to \p power at \p lag, with Dopplers from \p low
    //! to \p high. False if it has them all.
    bool choose(int lag, double low, double high, double power);

    //! Improves the weights, and drops the cells that turn out to hold only noise.
    void solve(const cancel_check& cancelled);

    const padded<cf>& residual() const { return d_residual; }
    double residual_power() const;

    //! Those that have cells, in rising order.
    std::vector<int> lags() const;

    //! What the lags from \p nearest on, to either side, add to the burst; or nothing.
    samples echoes(int nearest);

    //! gains[j lags().size() + i] is the gain of lag i at q = j spacing.
    std::vector<cf> gains(int spacing);

private:
    struct tap {
        double peak = 0;           // the power of its strongest path
        std::map<int, cf> weights; // by bin
    };

    void arrange();
    void filter(const samples& weights, samples& y);
    void add_to_residual(const std::vector<cell_run>& runs, float factor);
    void remove_dc();
    bool prune();

    const padded<cf>& d_sent;
    cell_grid d_grid;
    std::map<int, tap> d_taps; // by lag
    std::vector<cell_run> d_runs;
    std::vector<doppler_band> d_bands;
    samples d_weights, d_dc, d_image;
    padded<cf> d_residual, d_scratch;
};

} // namespace gr::ddwave
