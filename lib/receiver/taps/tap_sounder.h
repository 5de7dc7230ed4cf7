// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "link/frame.h"

#include <array>

namespace gr::ddwave {

//! The preamble as taps one symbol apart, whose gains are parabolas in time.
struct tap_sounding {
    static constexpr int terms = 3;

    //! [term][lag + reach]: the gain's mean, slope and curvature, as parts of unit power.
    std::array<samples, terms> gains;
    std::vector<int> lags; //!< those that hold more than noise, in rising order
    int reach = 0;

    double noise = 0;
    double frequency = 0; //!< that all taps share, cycles a symbol; not in the slopes
    double turn = 0;      //!< a slope of i times the mean is this many cycles a symbol
    cf dc;
    bool still = true; //!< the slopes are no more than noise, and have been left at zero

    cf gain(int term, int lag) const { return gains[term][lag + reach]; }
    double power(int term) const;
};

/*!
 * \brief Measures all taps of a preamble at once, however many paths make them.
 *
 * It is least squares on the lags that stand out of the noise, solved one lag at a time
 * on their correlations, so that only a few passes touch the samples.
 */
class tap_sounder
{
public:
    //! Its table of correlations grows as the square of the prefix.
    static bool serves(const frame_layout& layout) { return layout.guard <= 264; }

    explicit tap_sounder(const frame_layout& layout);

    //! Where to put the preamble's symbols between the guards. Then, what is unexplained.
    cf* residual() { return d_residual.data(); }
    std::size_t length() const { return d_residual.size(); }

    //! DC has been moved to \p dc_frequency, in cycles a symbol.
    const tap_sounding& operator()(double dc_frequency);

    //! What a preamble with one still tap would give.
    const tap_sounding& assume(cf gain, double noise);

private:
    void fit_means();
    void fit_term(int term);
    void fit_dc();
    void subtract(int term);
    void choose_rows();
    bool slopes_are_noise();

    const frame_layout& d_layout;
    const int d_count; // of lags
    fft d_forward, d_backward;
    samples d_spectrum; // of the preamble
    samples d_gram;     // [a][b]: the correlation of lag b with the preamble at lag a
    std::array<samples, tap_sounding::terms> d_shapes;
    samples d_residual, d_dc, d_a, d_b, d_change;
    std::vector<bool> d_chosen;
    std::vector<const cf*> d_rows; // the preamble at each chosen lag
    tap_sounding d_found;
};

} // namespace gr::ddwave
