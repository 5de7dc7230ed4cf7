// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "dsp/types.h"

#include <algorithm>

namespace gr::ddwave {

/*!
 * \brief Preconditioned conjugate gradients on A x = b, for a positive definite A.
 *
 * The caller owns the vectors, which are of one size, and begins with \p r = b - A x.
 * Each step calls:
 *
 *     precondition()       to set z = M^-1 r
 *     curvature(beta)      to return p^H A p, once p has become z + beta p
 *     descend(alpha, fall) to take alpha A p off r. That step lowers the error e^H A e by
 *                          `fall`. To refuse it and stop, return false.
 *
 * It ends after \p most_steps, or when r^H z, which is about the error, is down to
 * \p enough. Returns the steps taken.
 */
template <class Vector, class Precondition, class Curvature, class Descend>
int conjugate_gradients(cf* x,
                        const Vector& r,
                        const Vector& z,
                        Vector& p,
                        int most_steps,
                        double enough,
                        Precondition precondition,
                        Curvature curvature,
                        Descend descend)
{
    const simd_kernels& vector = simd();
    const std::size_t size = r.size();
    float previous = 0;
    int step = 0;
    for (; step < most_steps; ++step) {
        precondition();
        const float left = vector.dot(r.data(), z.data(), size).real();
        if (!(left > enough))
            break;
        const float beta = step == 0 ? 0 : left / previous;
        if (step == 0)
            std::copy_n(z.data(), size, p.data());
        else
            vector.add_scaled(p.data(), z.data(), p.data(), beta, size);
        previous = left;

        const float alpha = left / curvature(beta);
        if (!(alpha > 0 && std::isfinite(alpha)) || !descend(alpha, alpha * left))
            break;
        vector.add_scaled(x, x, p.data(), alpha, size);
    }
    return step;
}

} // namespace gr::ddwave
