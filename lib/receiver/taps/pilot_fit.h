// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/taps/tap_sounder.h"

namespace gr::ddwave {

//! The Wiener filter from the errors on one OFDM block's pilots to the change in its
//! taps.
class pilot_fit
{
public:
    explicit pilot_fit(const frame_layout& layout);

    //! \param change the share of each tap's power by which it moves from block to block
    void start(const tap_sounding& taps, int lead, double noise, double change);

    //! Adds to \p response, which has n lags, what the \p errors call for. Returns the
    //! mean power of the errors that are left.
    double operator()(const cf* errors, cf* response);

private:
    void prepare();

    const frame_layout& d_layout;
    samples d_roots; // exp(2 pi i k / n)
    const tap_sounding* d_taps = nullptr;
    int d_lead = 0;
    double d_noise = 0, d_change = 0;

    bool d_prepared = false;   // a still channel may never need it
    std::vector<int> d_places; // of the taps in the response
    samples d_signatures;      // [tap][pilot]
    samples d_factor;          // [tap][tap]: Cholesky's, with 1 / diagonal
    std::vector<const cf*> d_rows;
    samples d_taps_change, d_left;
};

} // namespace gr::ddwave
