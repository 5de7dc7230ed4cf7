// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/refiner.h"
#include "link/block_kernels.h"
#include "link/frame.h"
#include "link/pulse.h"

namespace gr::ddwave {

/*!
 * \brief What the paths found do to the blocks of one waveform.
 *
 * A path's gain holds at the middle of the block. Its delay counts from the start of the
 * window, and stays fixed; tables follow its Doppler when that has moved enough to
 * matter.
 */
class block_model
{
public:
    explicit block_model(const frame_layout& layout);

    //! \param lead symbols by which the window opens before the anchor's body
    void start(block_kernels& kernels, const std::vector<path>& paths, int lead);

    //! Takes the paths' latest gains and Dopplers.
    void update(const std::vector<path>& paths, double noise);

    block_kernels& kernels() { return *d_kernels; }
    const cf* gains() const { return d_gains.data(); }
    double power() const { return d_power; }
    double leaked() const { return d_leaked; } //!< the part of power() off the diagonal

    //! The one-tap gains of path \p p at unit gain.
    const cf* table(std::size_t p) const { return d_rows[p]; }

    //! For the block \p s: what each path delivers at unit gain, then what one more
    //! symbol of delay would add to the whole.
    const std::vector<const cf*>& echoes(const cf* s);

    cf* echo(std::size_t i) { return &d_echoes[i * d_n]; }

    //! An iterative equalizer, set to the current gains.
    refiner& iterative();

private:
    void tabulate(const std::vector<path>& paths);

    const frame_layout& d_layout;
    std::size_t d_n;
    block_kernels* d_kernels = nullptr;
    std::vector<ray> d_rays;
    std::vector<delay_filter> d_slopes;
    offset d_offset;
    double d_mean_doppler = 0;
    std::vector<double> d_overlaps; // of each pair of paths
    std::vector<cf> d_weights;
    std::vector<const cf*> d_rows, d_echo_rows;
    samples d_tables, d_rotations, d_gains, d_x, d_echoes, d_scratch;
    double d_power = 0, d_leaked = 0;
    std::optional<refiner> d_refiner;
};

} // namespace gr::ddwave
