// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/antennas/antenna_set.h"
#include "receiver/rays/ray_model.h"

#include <deque>

namespace gr::ddwave {

/*!
 * \brief Decodes a section from the rays of the antennas' beam.
 *
 * If that fails and there are several branches, each gets rays of its own, and their
 * symbols are added by maximal-ratio combining. Under one tap that is exact.
 */
class ray_combiner final : public channel_model
{
public:
    ray_combiner(ray_model& beam,
                 antenna_set& antennas,
                 const frame_layout& layout,
                 int sps,
                 codec& coding,
                 const permit& may_go_on);

    void start(const detection& found) { d_found = found, d_sounded = false; }

    //! Call it before begin(). Without \p allowed, only the beam is read.
    void allow_branches(bool allowed) { d_allowed = allowed; }

    void begin(const section& part) override;
    std::int64_t needs() const override { return d_readers[d_next]->needs(); }
    bool step(reading& result) override;
    bool healthy() const override { return d_beam.healthy(); }
    void describe(reception& result) override { d_beam.describe(result); }

private:
    bool joint() const { return d_readers.size() > 1; }
    bool turn_to_branches();
    bytes decode(std::vector<cf>& symbols);
    void conclude(reading& result);

    ray_model& d_beam;
    antenna_set& d_antennas;
    const frame_layout& d_layout;
    const int d_sps;
    codec& d_codec;
    const permit& d_may_go_on;
    std::deque<ray_model> d_branches; // made when first needed

    detection d_found;
    bool d_allowed = true, d_sounded = false; // the branches
    section d_part;
    std::vector<ray_model*> d_readers; // the beam or the branches
    std::size_t d_next = 0;            // the one at work
    std::vector<reading> d_heard;      // by each branch
    std::vector<float> d_snr;
    llr_vector d_llrs;
    samples d_guess;
};

} // namespace gr::ddwave
