// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/delay_prior.h"
#include "estimation/fading/doppler_prior.h"

namespace gr::ddwave {

//! How closely taps are fitted. The defaults err by -45 dB, which no decoder notices.
struct fit_accuracy {
    float turns_per_knot = 0.14f;     //!< the most that a spline must follow
    int finest = spline_taps::finest; //!< spacing of the knots
    int searched_modes = 4;           //!< the strongest, which choose the Doppler band
    double faint_mode = 0; //!< but none with less energy than this, over the noise
    double least_noise = pulse_error; //!< as a share of the power
    delay_prior::grid delays{ 4, echo_filter, 1e-5, 0 };
};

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

    //! Which Doppler bands learn() tries: none but the last, those near it, or all.
    enum class search { none, near, all };

    explicit tap_fit(const fit_accuracy& accuracy = {})
        : d_accuracy(accuracy), d_delays(accuracy.delays)
    {
    }

    //! Forgets all. Taps may lie \p reach symbols to either side, and Dopplers within
    //! \p band or a usual one, whichever is wider.
    void reset(std::size_t length, int reach, double band = 0);

    //! In place of that, begins with the priors of \p paths that fade within \p band.
    void assume(std::size_t length,
                int reach,
                const std::vector<path>& paths,
                double band,
                double noise);

    //! Covers a longer stretch of the same burst.
    void extend(std::size_t length) { reshape(length); }

    //! Gives power to each delay at which \p residual still holds the sent symbols.
    void survey(const observation& residual, double noise);

    //! Makes room for a path that the survey missed. The Doppler band will not leave it.
    void admit(const path& found, double noise);

    //! For samples that are taken this many symbols later from now on.
    void advance(double symbols, double noise);

    //! Improves taps() by some steps of conjugate gradients, and sets errors().
    //! \param enough the part of the fit's own error at which to stop
    void solve(const observation& seen, int steps, float enough = 0.01f);

    //! Until widen(), keeps only the taps that matter beside \p noise. The priors must
    //! not be learned meanwhile.
    void narrow(double noise);

    //! Brings the others back, as they were over the first \p kept symbols.
    void widen(std::size_t kept);

    /*!
     * After solve(): learns the priors. Returns the frequency that centres the Doppler
     * band, which has been taken out of the taps and must be taken out of what is heard.
     */
    double learn(double noise, search bands);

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

    //! After solve(): for each mode, how many values the fit has taken from what was
    //! heard.
    const Eigen::VectorXd& unknowns() const { return d_unknowns; }

    const fit_accuracy& accuracy() const { return d_accuracy; }

private:
    int spacing_for(double band) const;
    void clear(std::size_t length, int reach, double band);
    void reshape(std::size_t length);
    void prepare_smoothers();
    knot_matrix smooth(const knot_matrix& evidence);
    void correlate(const observation& seen, const cf* y, knot_matrix& m);
    double choose_band(const knot_matrix& by_mode, bool anew);

    const fit_accuracy d_accuracy;
    spline_taps d_taps;
    delay_prior d_delays;
    double d_band = 0;
    double d_lowest = 0, d_highest = 0;  // of the admitted Dopplers; infinite if none
    gain_smoothers d_smoothers, d_trial; // for the modes, and for a band that is tried
    double d_prepared_band = 0;          // of d_smoothers
    spline_taps d_wide;                  // before narrow(), if that is in force
    double d_wide_noise = 0;             // for which those were chosen
    Eigen::VectorXd d_information, d_errors, d_expected, d_unknowns;
    knot_matrix d_evidence; // for each tap, with what the other taps explain taken off
    padded<cf> d_y, d_weighted;
};

} // namespace gr::ddwave
