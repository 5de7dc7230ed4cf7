// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/rays/ray_equalizer.h"
#include "receiver/front/detector.h"

namespace gr::ddwave {

//! Reads one frame after its detection, a step at a time as its samples arrive.
class frame_receiver
{
public:
    frame_receiver(sample_history& history, const frame_layout& layout, int sps);

    //! \param iterations the most for one payload block
    void start(const detection& found, int iterations);

    //! The sample number up to which step() needs the stream.
    std::int64_t needs() const;

    //! Reads the preamble or the next block. Returns true when the frame is over.
    bool step();

    //! False while the frame looks cut short or overrun by another.
    bool healthy() const { return d_block < 0 || d_blocks.healthy(); }

    //! Where the preamble begins.
    std::int64_t begin() const { return d_detection.start.floor(); }

    //! After finish(): the first sample at which another burst may have begun. A code can
    //! make up for a frame's missing end, so even a good CRC does not vouch for all of
    //! it.
    std::int64_t vouched() const;

    //! What was learned. A frame that is not over counts as failed.
    reception& finish();

private:
    //! Fills the estimator at unit power, and returns the gain that this took.
    float sample_preamble(instant middle, double stretch);
    void sound();
    void begin_section(const frame_header& mode, int iterations, double harmless);
    void read_block();
    void keep_block();
    void rebuild(const bytes& message); // its symbols, in d_reference
    bytes decode(int first_block);
    double evm_db();

    sample_history& d_history;
    const frame_layout& d_layout;
    const int d_sps;
    matched_filter d_filter;
    path_estimator d_estimator;
    ray_equalizer d_blocks;
    kernel_cache d_kernels;
    codec d_codec;

    detection d_detection;
    int d_iterations = 0;
    int d_block = -1, d_last = 0;     // the next block, and the end of its section
    frame_header d_mode;              // of that section
    double d_power = 0, d_leaked = 0; // summed over it
    int d_summed = 0;
    double d_noise = 0;      // in the preamble, where no decision can add to it
    double d_last_error = 0; // the power of the last block's
    std::vector<float> d_ratios, d_snr;
    samples d_reference;
    reception d_result;
};

} // namespace gr::ddwave
