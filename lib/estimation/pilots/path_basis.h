// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/pilots/candidates.h"

#include <Eigen/Core>

namespace gr::ddwave {

/*!
 * \brief A block's channel as a sum of a few known ones, whose weights z are independent
 * and of unit variance before anything is heard.
 *
 * A few candidates are one such term each. Of many, the power is taken to be a product of
 * one for the delay and one for the Doppler. Near neighbours do much the same to a block,
 * so the terms are then products of the eigenvectors of those two, and far fewer.
 */
class path_basis
{
public:
    //! \param most_separate candidates that are a term each
    //! \param faintest a product of eigenvectors with less power is left out
    path_basis(int n,
               std::vector<candidate> candidates,
               pulse shape,
               std::size_t most_separate,
               double faintest);

    path_basis(path_basis&&) = default;
    path_basis& operator=(path_basis&&) = default;

    int size() const { return d_terms.size(); }
    bool is_separate() const { return d_separate; }
    const std::vector<candidate>& candidates() const { return d_candidates; }

    Eigen::VectorXd powers() const; //!< of the terms

    //! Takes the block \p x, for the three products below.
    void take(const cf* x);

    //! Writes what each term makes of it: size() rows of n.
    void rows(cf* out) const;

    //! y = the sum of those rows, weighted by \p z; and the adjoint.
    void apply(const cf* z, cf* y);
    void adjoint(const cf* y, cf* z);

    //! The candidates, with the gains that \p z gives them, timed from x[0].
    std::vector<path> paths(const Eigen::VectorXcd& z) const;

    //! Takes z to what is expected of it \p later by so many samples. Empty if that is
    //! little.
    Eigen::MatrixXcd transition(int later) const;

    /*!
     * The candidates with likelier powers, by MacKay's rule.
     * \param found    the mean over some blocks of z z^H, for the estimates z
     * \param expected what that would be if the powers were right
     * \param inertia  the weight of the present powers against those blocks
     */
    std::vector<candidate> relearned(const Eigen::MatrixXcd& found,
                                     const Eigen::MatrixXcd& expected,
                                     double inertia) const;

private:
    struct term {
        int filter, curve;
    };

    //! Delays or Dopplers, with their powers and the eigenvectors of their covariance.
    struct axis {
        std::vector<double> places;
        Eigen::VectorXd powers, values;
        Eigen::MatrixXd modes;

        void decompose(const Eigen::MatrixXd& overlaps);
    };

    void separate(pulse shape);
    void combine(pulse shape, double faintest);
    Eigen::VectorXd along(const axis& one,
                          int term::*own,
                          int term::*other,
                          const Eigen::MatrixXcd& moments) const;

    int d_n;
    bool d_separate;
    std::vector<candidate> d_candidates; // if not separate, row by row of delay
    axis d_delays, d_dopplers;
    std::vector<delay_filter> d_filters;
    std::vector<samples> d_curves;
    std::vector<term> d_terms;         // in the order of their filters
    std::vector<const cf*> d_curve_of; // each term
    std::vector<int> d_first_term;     // of each filter, and past the last
    samples d_filtered, d_work;
    std::vector<cd> d_factors; // from a candidate's share of z to its gain
};

} // namespace gr::ddwave
