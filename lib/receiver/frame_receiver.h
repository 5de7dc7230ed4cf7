// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/model_set.h"

namespace gr::ddwave {

/*!
 * \brief Reads one frame after its detection, a step at a time as its samples arrive.
 *
 * It gives each section to the channel models in turn until the CRC holds, in the order
 * that next_model() gives.
 */
class frame_receiver
{
public:
    //! \param streams where each antenna's samples are, until detach()
    frame_receiver(std::vector<sample_history>& streams,
                   const frame_layout& layout,
                   int sps,
                   permit may_go_on);
    ~frame_receiver();

    //! \param iterations the most for one payload block
    //! \param likely_length the burst's samples, if those of earlier ones suggest any
    void start(const detection& found, int iterations, std::int64_t likely_length);

    //! The sample number up to which step() needs the stream.
    std::int64_t needs() const;

    //! Reads the preamble or the next block. Returns true when the frame is over.
    bool step();

    //! True if the next step is the long one, in which the fading model reads the
    //! payload.
    bool long_step_next() const;

    //! Once it has a header: how likely it is to be read in little time, from about 0
    //! to 1.
    double promise() const;

    //! True once it has a header, and before that if it has a likely length.
    bool has_length() const { return d_length > 0; }

    //! By that length: the sample number up to which the steps of a steady burst need the
    //! stream, and what vouched() will be if it is read.
    std::int64_t end() const;
    std::int64_t nearly_end() const;

    //! Copies the frame's samples up to \p last, and needs the stream no more.
    void detach(std::int64_t last);

    //! Undoes that.
    void attach();

    //! After detach(): takes those steps that need no search for another burst, nor
    //! another model. Returns true if that has finished the frame.
    bool run_ahead(const permit& may_go_on);

    //! After detach() before the long step: takes all the remaining steps, asking \p
    //! may_go_on if it is given, and not the permit of the stream's thread.
    reception& run_out(const permit& may_go_on);

    //! False while the frame may be cut short or overrun by another.
    bool healthy() const { return !d_model || d_model->healthy(); }

    //! Where a burst inside this frame would be far above the noise; empty before the
    //! header.
    loud_range loud() const;

    //! Where the preamble begins.
    std::int64_t begin() const { return d_detection.start.floor(); }

    const detection& found() const { return d_detection; }
    reception& result() { return d_result; }
    bool has_header() const { return d_result.header.has_value(); }

    //! After finish(): the first sample at which another burst may have begun. A code can
    //! make up for a frame's missing end, so even a good CRC does not vouch for all of
    //! it.
    std::int64_t vouched() const;

    //! What was learned. A frame that is not over counts as failed.
    reception& finish();

private:
    void sound();
    void begin_section(section part);
    bool try_next_model();
    bool read_header();
    double evm_db();

    std::vector<sample_history>& d_streams;
    std::vector<sample_history> d_antennas;
    const frame_layout& d_layout;
    const int d_sps;
    permit d_instead;         // of the stream's, on another thread
    const permit d_may_go_on; // notes each refusal in the result
    codec d_codec;
    model_set d_models;

    detection d_detection;
    std::int64_t d_copied = 0; // by detach()
    std::int64_t d_length = 0; // samples; 0 if there is no telling
    int d_iterations = 0;
    section d_part;
    model_facts d_facts;              // of it
    int d_failures = 0;               // on it
    channel_model* d_model = nullptr; // at work on it; none before the sounding
    model d_kind = model::rays;       // of that
    reading d_reading, d_kept;
    std::optional<model> d_kept_from; // none until a model has finished the section
    bool d_ends_clean = false;
    samples d_reference;
    reception d_result;
};

} // namespace gr::ddwave
