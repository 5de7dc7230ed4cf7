// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/delay_prior.h"
#include "estimation/fading/doppler_prior.h"

namespace gr::ddwave {

/*!
 * \brief Fits fading taps to what was heard, and learns their statistics from the fit.
 *
 * The prior is the product of a delay_prior and a doppler_prior. Sent symbols are nearly
 * white, so each mode can nearly be smoothed by itself: that preconditions conjugate
 * gradients, and gives the likelihood by which both priors are learned.
 */
class tap_fit
{
public:
    //! What was heard, to be explained by the symbols \p x.
    struct observation {
        const padded<cf>& x;
        const cf* heard;
        const float* weight; //!< 1 / noise
    };

    //! Forgets all. Taps may lie \p reach symbols to either side.
    void reset(std::size_t length, int reach);

    //! Covers a longer stretch of the same burst.
    void extend(std::size_t length) { reshape(length); }

    //! Gives power to each delay at which \p residual still holds the sent symbols.
    void survey(const observation& residual, double noise);

    //! Improves taps() by some steps of conjugate gradients, and sets errors().
    void solve(const observation& seen, int steps);

    /*!
     * After solve(): learns the priors. Returns the frequency that centres the Doppler
     * band, which has been taken out of the taps and must be taken out of what is heard.
     * \param anew try bands of all sizes and places, not just those near the last
     */
    double learn(double noise, bool anew);

    struct drift {
        double stretch, deviation;
    };

    //! Between solve() and learn(): the growth with each symbol of a delay that all the
    //! taps share.
    drift find_drift() const;

    spline_taps& taps() { return d_taps; }
    const spline_taps& taps() const { return d_taps; }
    const delay_prior& delays() const { return d_delays; }
    double band() const { return d_band; } //!< the largest Doppler, in cycles a symbol

    //! For each knot, the power of the error of all taps together.
    const Eigen::VectorXd& errors() const { return d_errors; }

private:
    void reshape(std::size_t length);
    void prepare_smoothers();
    knot_matrix smooth(const knot_matrix& evidence);
    void correlate(const observation& seen, const cf* y, knot_matrix& m);
    double choose_band(const knot_matrix& by_mode, bool anew);

    spline_taps d_taps;
    delay_prior d_delays;
    double d_band = 0;
    std::vector<gain_smoother> d_smoothers; // one for each mode
    Eigen::VectorXd d_information, d_errors, d_expected;
    knot_matrix d_evidence; // for each tap, with what the other taps explain taken off
    padded<cf> d_y, d_weighted;
};

} // namespace gr::ddwave
