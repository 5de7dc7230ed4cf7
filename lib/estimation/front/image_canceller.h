// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"

namespace gr::ddwave {

/*!
 * \brief Finds the IQ image k of a receiver that gives y = x + k conj(x), and has the
 * stream's history take it out.
 *
 * Only for the right k is y - k conj(y) uncorrelated with its own conjugate. That is
 * tested on what is left of a preamble once any channel's response to it is projected
 * out. So the payload plays no part, be it real-valued, and the error lies some 25 dB
 * below that remainder. Bursts count by their precision, and an image that does not stand
 * out of the error is left alone.
 */
class image_canceller
{
public:
    image_canceller(sample_history& history, const frame_layout& layout, int sps);

    //! Call it before a burst is read. It needs no more samples than the detection did.
    void learn(const detection& found);

    //! The power of the image that is being taken out, over the signal's; or -infinity.
    double level_db() const;

    //! All that it has learned.
    struct memory {
        cd sum = 0, shared_error = 0; // over the bursts, weighted by their precision
        double weight = 0;
        cd image = 0;
        std::int64_t due = INT64_MIN; // the sample from which a burst is measured again
        float energy = 0;             // of the last one that was
    };
    const memory& learned() const { return d_learned; }

    //! Forgets what it has learned since \p earlier.
    void go_back(const memory& earlier)
    {
        d_learned = earlier;
        d_history.cancel_image(cf(earlier.image));
    }

private:
    struct channel_basis;
    struct estimate {
        cd image;
        double variance;
        cd bearing; // of unit modulus; a still channel's error turns with it
    };

    std::optional<estimate> measure(const detection& found, cf dc, float gain);
    void correlate(const cf* rows, cf* out);
    bool remember(const estimate& latest);
    double variance() const;

    sample_history& d_history;
    const channel_basis& d_basis;
    const int d_sps;
    matched_filter d_filter;
    fft d_forward, d_backward;
    samples d_rows, d_a, d_b, d_spectrum;

    memory d_learned;
};

} // namespace gr::ddwave
