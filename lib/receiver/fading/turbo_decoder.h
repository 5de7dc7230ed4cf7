// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/soft_demapper.h"
#include "estimation/fading/soft_equalizer.h"
#include "receiver/section.h"

namespace gr::ddwave {

/*!
 * \brief Reads a section by going round between its channel, the equalizer and the code.
 *
 * The channel learns from the symbols' posteriors. The equalizer takes as its
 * prior only what the code adds to its own last word, or it would hear itself.
 */
class turbo_decoder
{
public:
    turbo_decoder(const frame_layout& layout, codec& coding);

    //! Begins a section, knowing only the pilots and what came before it.
    void start(const section& part);

    //! The soft symbols of the frame, as they now stand.
    const soft_frame& sent() const { return d_sent; }

    //! Goes round until the CRC holds, nothing improves, or \p may_go_on says no.
    void read(const tap_channels& channels, reading& result, const permit& may_go_on);

private:
    soft_equalizer& equalizer_for(const frame_header& mode, bool rough = true);
    void begin(const section& part);

    //! From d_prior and, if given, the equalized \p symbols. Returns their mean variance.
    float soft_symbols(const cf* symbols);

    //! What that does without either.
    void forget_symbols();

    //! Puts d_mean and d_variance into the frame. Returns the mean variance.
    float place_symbols();

    void equalize(const tap_channels& channels, reading& result, bool again);
    void calibrate(const std::vector<cf>& symbols);
    double best_capacity(const tap_channels& channels) const;

    const frame_layout& d_layout;
    codec& d_codec;
    recent<std::tuple<int, double, bool>, soft_equalizer> d_equalizers;
    soft_demapper d_demapper;
    section d_part;
    soft_frame d_sent;
    llr_vector d_extrinsic, d_prior, d_posterior;
    samples d_mean, d_data, d_symbols; // d_mean: [block][symbol]
    std::vector<float> d_variance, d_data_variance, d_block_snr, d_snr;
    std::vector<float>
        d_pilot_error; // each block's error on the pilots, over that expected
};

} // namespace gr::ddwave
