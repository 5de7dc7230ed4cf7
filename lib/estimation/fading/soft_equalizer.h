// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/held_matrix.h"
#include "estimation/fading/symbol_quality.h"
#include "estimation/fading/tap_channel.h"
#include "link/block_kernels.h"

namespace gr::ddwave {

/*!
 * \brief LMMSE with soft cancellation for one block, by conjugate gradients.
 *
 * With A the channel after the modulator, W the inverse noise of each sample, and m and V
 * the symbols' means and variances, it solves
 *
 *     (A^H W A + 1 / V) delta = A^H W (heard - A m)
 *
 * and returns for each symbol what the samples say of it apart from its own prior. It
 * uses every sample that hears the block, the prefix too. The neighbouring blocks are
 * taken off as far as they are known, and the rest of them counts as noise. Each antenna
 * adds its own term to both sides.
 */
class soft_equalizer
{
public:
    //! \param rough gives up a little SNR for time
    soft_equalizer(int n, int d, double beta, int cp_len, bool rough = false);

    block_kernels& kernels() { return d_kernels; }

    /*!
     * \p symbols and \p snr receive n values each.
     * \param sent  the whole frame; \p mean and \p variance are this block's part
     * \param start where the block's prefix begins
     * \param again \p symbols and \p snr hold an earlier result, from which to start
     * \return the iterations used
     */
    int operator()(const tap_channels& channels,
                   const soft_frame& sent,
                   std::int64_t start,
                   const cf* mean,
                   const float* variance,
                   int iterations,
                   cf* symbols,
                   float* snr,
                   bool again = false);

private:
    //! One antenna's window: the samples that hear the block.
    struct branch {
        std::vector<int> lags;
        int window = 0, from = 0, to = 0; // only the samples between the last two exist
        banded_matrix bands;
        held_matrix held_bands;
        bool held = false;          // they may stand in
        std::vector<float> profile; // each tap's power
        std::vector<float> weight, sent_weight;
        samples y, weighted;
    };

    void load(branch& at,
              const tap_channel& channel,
              const soft_frame& sent,
              std::int64_t start);
    void noise_weights(branch& at,
                       const tap_channel& channel,
                       const soft_frame& sent,
                       std::int64_t start);
    void hold(branch& at, bool again);
    void sent_weights(branch& at);
    void predict_snr(const float* variance, float* snr);
    void backward(cf* s); // A^H W y, for each branch's y
    const cf* start_from(const cf* symbols,
                         const float* snr,
                         const cf* mean,
                         const cf* x,
                         const tap_channels& channels);
    int solve(int iterations);

    block_kernels d_kernels;
    symbol_quality d_quality;
    const int d_n, d_cp_len, d_size;
    const float d_tolerance;

    std::vector<branch> d_branches;
    std::vector<float> d_sent_weight, d_alone, d_precision, d_inverse;
    padded<cf> d_x;
    samples d_start, d_folded, d_more, d_delta, d_residual, d_scaled, d_direction,
        d_image;
};

} // namespace gr::ddwave
