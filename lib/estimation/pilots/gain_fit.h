// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/pilots/path_basis.h"
#include "estimation/pilots/sent_block.h"

namespace gr::ddwave {

/*!
 * \brief LMMSE for the weights z of a path_basis, from one block.
 *
 * Each received symbol counts by one over its variance, which is the noise plus what the
 * data spills onto it, as far as the data is not known.
 */
class gain_fit
{
public:
    explicit gain_fit(const estimator_settings& settings);

    void set_basis(path_basis basis, pulse shape, double noise);
    const path_basis& basis() const { return *d_basis; }

    //! Takes the next block, whose weights are expected from the last unless it is the \p
    //! first.
    void hear(const cf* y, bool first);

    //! In place of that expectation: weights near \p z, but for a common phase.
    void expect(const Eigen::VectorXcd& z, double variance);

    //! Fits to the pilots, or to \p symbols with this mean \p variance in the data's
    //! places.
    void to_pilots();

    //! \param deviations as soft_decisions has them, or null
    void to_symbols(const cf* symbols, double variance, const cf* deviations);

    // Of the last fit:
    const Eigen::VectorXcd& weights() const { return d_z; }
    const Eigen::MatrixXcd& covariance();
    double log_likelihood() const;
    double error_power(); //!< of the channel
    double pilot_error(); //!< the same of a recent fit to the pilots

    //! That the residual shows. Unless \p afresh, the fit counts as having as many
    //! unknowns as an earlier one.
    double noise_power(bool afresh);

    double misfit() const; //!< the residual's power over what was expected, roughly

    //! The candidates that would explain some of the residual, with the power that they
    //! show.
    std::vector<candidate> survey(const std::vector<candidate>& grid, pulse shape);

private:
    //! The block as a linear function of z, in noise of unit variance.
    struct equations {
        samples rows, sent;
        std::vector<float> scales; // of the symbols; empty if the rows are in time
        float scale = 1;           // of all the samples, in that case
        double freedom = 0;        // the symbols that count
        Eigen::MatrixXcd gram;
        Eigen::MatrixXcd factor; // Cholesky's, of the precision; empty until it is solved
    };

    void predict(const Eigen::VectorXcd& z, const Eigen::MatrixXcd& covariance);
    void find_spill();
    void set_up(equations& system, const cf* symbols, double variance);
    void whiten(const equations& system, const cf* y, cf* out);
    void solve(equations& system);
    void iterate(const cf* symbols, double noise);
    std::vector<const cf*> rows_of(const equations& system) const;

    const int d_n, d_period;
    const waveform d_wave;
    const pilots d_known;
    sent_block d_send;
    demodulator_kernel d_demodulate;
    samples d_probes; // random data, block after block

    std::optional<path_basis> d_basis;
    double d_noise = 1;
    std::vector<float> d_spill; // onto each symbol, of data that is wholly unknown
    double d_mean_spill = 0;
    Eigen::MatrixXcd d_transition;
    equations d_pilots, d_symbols, d_deviations;
    const equations* d_solved = nullptr;

    samples d_y, d_work, d_residual;
    Eigen::VectorXcd d_expected, d_z; // before the block, and after
    Eigen::MatrixXcd d_precision;     // before it; empty for the identity
    Eigen::MatrixXcd d_covariance;    // after it
    bool d_has_covariance = false;
    std::optional<double> d_pilot_error;
    double d_unknowns = 0;
};

} // namespace gr::ddwave
