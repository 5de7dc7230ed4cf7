// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/soft_demapper.h"
#include "equalizer/cyclic_cholesky.h"
#include "waveform/transform.h"

#include <gnuradio/ddwave/pilots.h>

namespace gr::ddwave {

//! The v at which the mean of 1 / (1 / v + snr) is \p posterior_variance.
double prior_variance(double posterior_variance, const std::vector<float>& snr);

/*!
 * \brief Exact LMMSE, and expectation propagation (EP) over it, for one block.
 *
 * Symbols of mean m and one variance v have the LMMSE estimate
 *
 *     m + B^H (H^H H + noise / v I)^-1 H^H (y - H B m)
 *
 * which is a banded solve in time, whatever the waveform. Each round of EP takes the
 * prior out of that estimate, weighs the constellation's points by what is left, and
 * makes the next prior of what the constellation added.
 */
class DDWAVE_API exact_detector
{
public:
    //! \param known if given, must outlive this. Only its data is solved for.
    exact_detector(const waveform& w,
                   block_channel channel,
                   double noise_voltage,
                   const pilots* known = nullptr);
    exact_detector(const exact_detector&) = delete;

    //! \p estimates have the least squared error; \p unbiased are the ones to slice.
    //! Those take most of the time, and may be null.
    void lmmse(const cf* y, cf* estimates, cf* unbiased);

    //! The same of the round, among \p rounds, whose decisions explain \p y best.
    void
    ep(const cf* y, const constellation& points, int rounds, cf* estimates, cf* unbiased);

private:
    void solve(std::vector<cd> residual, double load);
    void inverse(const samples& symbols, double load, samples& answer);
    void hold_known(samples& step, double load);
    void start_means();
    void keep_data(const samples& symbols, samples& data) const;
    void restore_pilots(samples& symbols) const;
    void estimate(std::vector<cd> residual, double variance, bool each);
    void find_errors(double load, bool each); // for each symbol, or just their mean
    std::vector<cd> residual(const cf* y, const samples& symbols);
    void demodulate(const std::vector<cd>& x, double factor, samples& symbols);

    const pilots* d_known;
    waveform d_wave;
    int d_n;
    block_channel d_channel;
    double d_noise;
    diagonals d_gram;
    std::vector<double> d_energies; // of the symbols, once they are needed
    cyclic_cholesky d_solver;
    modulator_kernel d_modulate;
    demodulator_kernel d_demodulate;
    soft_demapper d_demapper;

    samples d_mean, d_step, d_unbiased, d_x;
    std::vector<double> d_errors; // the share of its prior variance that a symbol keeps
    std::vector<float> d_snr;     // of d_unbiased
};

} // namespace gr::ddwave
