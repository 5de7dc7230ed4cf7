// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/rays/ray_model.h"

#include <memory>

namespace gr::ddwave {

class fading_model;

/*!
 * \brief Reads one frame after its detection, a step at a time as its samples arrive.
 *
 * It gives each section to the model that the frame has so far called for, and to the
 * other one if the CRC fails.
 */
class frame_receiver
{
public:
    frame_receiver(sample_history& history,
                   const frame_layout& layout,
                   int sps,
                   permit may_go_on);
    ~frame_receiver();

    //! \param iterations the most for one payload block
    void start(const detection& found, int iterations);

    //! The sample number up to which step() needs the stream.
    std::int64_t needs() const;

    //! Reads the preamble or the next block. Returns true when the frame is over.
    bool step();

    //! False while the frame may be cut short or overrun by another.
    bool healthy() const { return !d_model || d_model->healthy(); }

    //! Where the preamble begins.
    std::int64_t begin() const { return d_detection.start.floor(); }

    bool has_header() const { return d_result.header.has_value(); }

    //! After finish(): the first sample at which another burst may have begun. A code can
    //! make up for a frame's missing end, so even a good CRC does not vouch for all of
    //! it.
    std::int64_t vouched() const;

    //! What was learned. A frame that is not over counts as failed.
    reception& finish();

private:
    channel_model& fading();
    void sound();
    void begin_section(section part, bool fading_first);
    bool try_next_model();
    bool read_header();
    void restore_rays();
    double evm_db();

    sample_history& d_history;
    const frame_layout& d_layout;
    const int d_sps;
    const permit d_may_go_on; // notes each refusal in the result
    codec d_codec;
    ray_model d_rays;
    std::unique_ptr<fading_model> d_fading; // made when first needed

    detection d_detection;
    int d_iterations = 0;
    section d_part;
    channel_model* d_model = nullptr; // at work on it; none before the sounding
    bool d_has_second_model = false;
    bool d_by_fading = false; // the model of the reading that is kept
    reading d_reading, d_kept;
    double d_last_error = 0; // the power of the last block's
    samples d_reference;
    reception d_result;
};

} // namespace gr::ddwave
