// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"
#include "receiver/channel_model.h"
#include "receiver/rays/ray_equalizer.h"

namespace gr::ddwave {

/*!
 * \brief The channel as a few rays, found in the preamble and followed block by block.
 *
 * This is the cheap model for any waveform, and it can keep to one tap. It steps through
 * every block of a frame, even those of a header that it is not asked to read. It gives
 * the symbols of one stream, and a ray_combiner decodes them.
 */
class ray_model
{
public:
    ray_model(sample_history& history, const frame_layout& layout, int sps);

    //! The sample number up to which sound() needs the stream.
    std::int64_t needs(const detection& found) const;

    //! Finds up to \p most_paths rays in the preamble.
    //! \param may_yield stop early, and be unfinished(), if taps may serve better
    //! \param may_crowd go on when the rays are already crowded()
    void
    sound(const detection& found, std::size_t most_paths, bool may_yield, bool may_crowd);

    //! If so, it has only the timing and the tuning, and must sound again before it
    //! reads.
    bool unfinished() const { return d_estimator.yielded(); }
    instant origin() const { return d_origin; }
    const front_end& tuning() const { return d_filter.tuning(); }

    //! The one ray, if there is no other and it does not fade; and the noise beside it.
    std::optional<path> only_ray() const;
    std::size_t count() const { return d_blocks.channel().paths().size(); }
    double noise() const { return d_noise; }

    //! While unfinished: the strongest ray in what another model leaves of the preamble.
    std::optional<path> find_in(const cf* unexplained, double noise)
    {
        return d_estimator.strongest_in(unexplained, noise);
    }

    //! The same, in a \p preamble that was sampled and cleaned elsewhere. After this the
    //! model can describe the frame, but not read it.
    //! \param gain by which its samples were multiplied
    void sound(const detection& found, const cf* preamble, float gain);

    //! Forgets what the blocks since the preamble have taught it, to describe \p part.
    void rewind(const section& part);

    //! These are as in channel_model, but step() leaves the message empty.
    void begin(const section& part);
    std::int64_t needs() const { return d_blocks.needs(d_block); }
    bool step(reading& result);
    bool healthy() const { return d_blocks.healthy(); }
    void describe(reception& result);

    //! Of each of the section's symbols.
    const std::vector<float>& snr() const { return d_snr; }

    //! After a section: true if review() may do better.
    bool scattered() { return d_blocks.scattered(); }

    //! Equalizes it again, with its data symbols as pilots too if there is a \p guess.
    void review(const samples& guess, reading& result);

    //! True if the rays lie in clusters, as those do that stand in for fading taps.
    bool crowded() const;

private:
    //! Brings the estimator's input to unit power, and returns the gain that this took.
    float normalize();
    void adopt(const detection& found, front_end front);
    void expect(const section& part);
    void keep_block(reading& result);

    sample_history& d_history;
    const frame_layout& d_layout;
    const int d_sps;
    matched_filter d_filter;
    path_estimator d_estimator;
    ray_equalizer d_blocks;
    kernel_cache d_kernels;

    section d_wanted, d_part; // the one to read, and the one that its blocks are of
    int d_block = 0;          // the next
    double d_power = 0, d_leaked = 0; // summed over the section
    int d_summed = 0;
    double d_noise = 0;       // in the preamble, where no decision can add to it
    std::size_t d_anchor = 0; // the path on which symbols are sampled
    instant d_origin;         // the preamble's first symbol on it
    std::vector<float> d_snr;
};

} // namespace gr::ddwave
