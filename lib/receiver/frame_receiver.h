// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/rays/ray_model.h"

#include <memory>

namespace gr::ddwave {

class fading_model;
class tap_model;

/*!
 * \brief Reads one frame after its detection, a step at a time as its samples arrive.
 *
 * It gives each section to the channel models in turn until the CRC holds, beginning with
 * the cheapest that the preamble leaves a chance.
 */
class frame_receiver
{
public:
    //! \param stream where the samples are, until detach()
    frame_receiver(sample_history& stream,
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

    //! True if the next step is the long one, in which the fading model reads the
    //! payload.
    bool long_step_next() const;

    //! Before that step: copies the frame's samples, and needs the stream no more.
    //! \param ask whether it may still call may_go_on, which another thread must not
    void detach(bool ask);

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
    using model = reception::channel;

    void sound();
    tap_model& taps();
    bool taps_will_do();
    bool taps_can_read(const section& part); // and if so, readies them
    void begin_section(section part);
    bool try_next_model();
    bool read_header();
    void describe();
    double evm_db();

    sample_history& d_stream;
    sample_history d_history;
    const frame_layout& d_layout;
    const int d_sps;
    bool d_ask = true;
    const permit d_may_go_on; // notes each refusal in the result
    codec d_codec;
    ray_model d_rays;
    std::unique_ptr<tap_model> d_taps;      // made when first needed
    std::unique_ptr<fading_model> d_fading; // likewise

    detection d_detection;
    int d_iterations = 0;
    // The taps' sounding stands, and the rays' was left unfinished.
    bool d_by_taps = false;
    bool d_crowded = false;
    section d_part;
    std::vector<model> d_untried;     // on it, the next one last
    channel_model* d_model = nullptr; // at work on it; none before the sounding
    model d_kind = model::rays;       // of that
    reading d_reading, d_kept;        // d_result.model made the one that is kept
    bool d_has_kept = false;
    bool d_ends_clean = false;
    samples d_reference;
    reception d_result;
};

} // namespace gr::ddwave
