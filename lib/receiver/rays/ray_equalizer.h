// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/constellation.h"
#include "estimation/front/matched_filter.h"
#include "receiver/rays/block_model.h"
#include "receiver/rays/tracker.h"

#include <functional>

namespace gr::ddwave {

/*!
 * \brief Equalizes a frame's blocks in order, and follows the channel through them.
 *
 * For each block: predict the gains and timing; correct the gains on the pilots;
 * equalize; then rebuild the block from the symbols that can be trusted and learn from
 * the difference. Only that last step sees timing and the paths off the lattice; it is
 * left out while the channel is known well enough.
 */
class ray_equalizer
{
public:
    ray_equalizer(const frame_layout& layout, matched_filter& filter, int sps);

    //! \param origin the preamble's first symbol on the \p anchor path
    void start(const sounding& found, std::size_t anchor, instant origin);

    //! The blocks that follow have this waveform and modulation.
    //! \param harmless leakage below this share of the power is not worth iterating on
    void expect(block_kernels& kernels, modulation kind, int iterations, double harmless);

    //! The instant of a symbol of the frame, as now predicted.
    instant when(double symbol) const;

    //! The sample number up to which receive() needs the stream for \p block.
    std::int64_t needs(int block) const;

    //! Returns the iterations used. Then symbols() and snr() hold n values each.
    int receive(int block);

    //! True if hindsight may do better than receive() did: see smoother.
    bool scattered();

    //! Equalizes blocks \p first to \p last again, and calls \p take after each.
    //! \param guess their data symbols, to be used as pilots too; or empty
    void
    review(int first, int last, const samples& guess, const std::function<void()>& take);

    const cf* symbols() const { return d_symbols.data(); }
    const float* snr() const { return d_snr.data(); }

    //! False if the last block's pilots were far worse than the preamble promised.
    bool healthy() const { return d_healthy; }

    const tracker& channel() const { return d_tracker; }
    double power() const { return d_model.power(); }
    double leaked() const { return d_model.leaked(); }

private:
    struct decisions {
        std::size_t trusted, rebuilt; // symbols; the rest of the block is left out
        double unexplained;           // the power that this leaves in the residual
    };

    void sample(int block);
    double pilot_residual();
    void learn_from_pilots();
    void one_tap(const cf* z, const cf* g, float disturbance);
    int equalize();
    void calibrate(const refiner& solver);
    decisions decide(bool iterated);
    void hide_untrusted(cf* signal);
    bool learn_from_decisions(bool iterated); // true if worth equalizing again

    const frame_layout& d_layout;
    matched_filter& d_filter;
    const int d_sps;
    const std::size_t d_n;
    tracker d_tracker;
    block_model d_model;

    std::vector<path> d_first_paths;
    instant d_origin;
    double d_now = 0; // the symbol at which the tracker's state holds
    int d_lead = 0;
    const constellation* d_points = nullptr;
    int d_iterations = 0;
    double d_harmless = 0;
    double d_noise = 0, d_first_noise = 0;
    double d_excess = 0; // of the error after iterating, over its floor; 0 if not known
    bool d_healthy = true;

    samples d_y, d_z, d_symbols, d_decided, d_residual, d_pilots, d_pilot_signals;
    std::vector<const cf*> d_pilot_rows;
    std::vector<float> d_snr;
    std::vector<int> d_hidden;
};

} // namespace gr::ddwave
