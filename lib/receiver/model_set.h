// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/model_choice.h"
#include "receiver/rays/ray_combiner.h"

#include <memory>

namespace gr::ddwave {

class fading_model;
class tap_model;

/*!
 * \brief The channel models of a frame, and what each takes over from another.
 *
 * The rays find the preamble's timing and tuning for the taps, and one of the two finds
 * its paths for the fading model's report. Nothing else knows the models' own types.
 */
class model_set
{
public:
    model_set(std::vector<sample_history>& antennas,
              const frame_layout& layout,
              int sps,
              codec& coding,
              const permit& may_go_on);
    ~model_set();

    //! The sample number up to which sound() needs the stream.
    std::int64_t needs(const detection& found) const
    {
        return std::max(d_rays.needs(found), d_antennas.needs(found));
    }

    //! Measures a new frame's preamble.
    void sound(const detection& found, bool hurried);

    //! \param header the model that read it, if \p part is the payload
    model_facts facts(const section& part, std::optional<model> header) const;

    //! The share of the preamble's power that the sounding left unexplained.
    double noise() const { return d_noise; }

    bool many_rays() const; //!< more than a hurried sounding finds

    //! After the fading model has read a section: true if the sounding explained far
    //! more.
    bool fading_fell_short() const;

    //! Sets a model that next_model() chose to work on \p part.
    channel_model& begin(model kind, const section& part, bool hurried);

    //! Describes the channel by the model whose reading of \p part was \p kept or, if the
    //! frame was cut short before there was one, by whichever has measured it.
    void describe(std::optional<model> kept, const section& part, reception& result);

private:
    bool taps_will_do();
    tap_model& taps();
    fading_model& fading();

    antenna_set d_antennas;
    const frame_layout& d_layout;
    const int d_sps;
    codec& d_codec;
    const permit& d_may_go_on;
    ray_model d_rays; // of the antennas' beam, as the taps are
    ray_combiner d_combiner;
    std::unique_ptr<tap_model> d_taps;      // made when first needed
    std::unique_ptr<fading_model> d_fading; // likewise

    detection d_found;
    double d_noise = 1;
    bool d_by_taps = false, d_crowded = false; // as in model_facts
    bool d_few_of_many = false;                // the search for rays stopped at a crowd
    bool d_fading_started = false;             // on this frame
    model d_latest = model::rays;              // to have begun
};

} // namespace gr::ddwave
