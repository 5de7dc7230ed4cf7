// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/paths/least_squares.h"

namespace gr::ddwave {

void normal_equations::build(const std::vector<const cf*>& signals,
                             const std::vector<sensitivity>& unknowns,
                             const cf* residual,
                             std::size_t length,
                             double noise)
{
    constexpr double rounding = 2e-6; // of the single-precision products
    products.resize(signals.size() * (signals.size() + 1));
    Eigen::Map<Eigen::MatrixXcf> gram(products.data(), signals.size(),
                                      signals.size() + 1);
    const simd_kernels& vector = simd();
    for (std::size_t i = 0; i < signals.size(); ++i) {
        vector.dots(&gram(0, i), signals.data(), i + 1, signals[i], length);
        for (std::size_t j = 0; j < i; ++j)
            gram(i, j) = std::conj(gram(j, i));
    }
    vector.dots(&gram(0, signals.size()), signals.data(), signals.size(), residual,
                length);

    const int count = unknowns.size();
    information.resize(count, count);
    gradient.resize(count);
    for (int i = 0; i < count; ++i) {
        const cd weight = std::conj(unknowns[i].factor) * (2 / noise);
        for (int j = 0; j <= i; ++j) {
            const cd product = gram(unknowns[i].signal, unknowns[j].signal);
            information(i, j) = information(j, i) =
                (weight * product * unknowns[j].factor).real();
        }
        information(i, i) *= 1 + rounding;
        gradient(i) = (weight * cd(gram(unknowns[i].signal, signals.size()))).real();
    }
}

void eliminate(wide_matrix& system)
{
    const int rows = system.rows(), columns = system.cols();
    for (int k = 0; k < rows; ++k) {
        int pivot;
        system.col(k).tail(rows - k).cwiseAbs().maxCoeff(&pivot);
        if (pivot > 0)
            system.row(k).swap(system.row(k + pivot));
        double* const lead = &system(k, 0);
        const double scale = 1 / lead[k];
        for (int j = k + 1; j < columns; ++j)
            lead[j] *= scale;
        for (int i = 0; i < rows; ++i) {
            double* const row = &system(i, 0);
            const double factor = row[k];
            for (int j = k + 1; j < columns && i != k; ++j)
                row[j] -= factor * lead[j];
        }
    }
}

} // namespace gr::ddwave
