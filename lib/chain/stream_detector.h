// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/constellation.h"
#include "equalizer/equalizer.h"

#include <string>

namespace gr::ddwave {

struct detector_choice {
    enum { by_iterations, one_tap, cg, lmmse, ep } kind;
    const constellation* points;
    std::optional<pilots> known;

    //! Throws std::invalid_argument for a name that it does not know.
    detector_choice(const std::string& detector,
                    const std::string& modulation,
                    std::optional<pilots> known);
};

/*!
 * \brief Any of the detectors, on a stream of blocks whose paths are given.
 *
 * LMMSE is solved by conjugate gradients, which are the quicker. Where they do not soon
 * converge, it is solved exactly.
 */
class stream_detector
{
public:
    //! With no paths, the channel does nothing. \p choice must outlive this.
    stream_detector(equalizer_settings settings, const detector_choice& choice);

    //! As equalizer::set_gains(), for the paths and the noise of \p settings.
    bool set_gains(const equalizer_settings& settings)
    {
        return d_linear.set_gains(settings.paths, settings.shape, settings.noise_voltage);
    }

    //! As an equalizer. False if the paths were too far apart for an exact solve.
    bool operator()(const cf* y, cf* s, std::int64_t block, std::size_t blocks);

    const equalizer& linear() const { return d_linear; }

private:
    const detector_choice& d_choice;
    const int d_rounds;
    equalizer d_linear;
};

} // namespace gr::ddwave
