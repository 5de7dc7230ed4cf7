// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "dsp/require.h"

#include <gnuradio/ddwave/pilot_blocks.h>

#include <mutex>

namespace gr::ddwave {
namespace {

//! Applies a member of pilots to each vector.
template <class Block>
class pilot_step : public restartable<Block>
{
public:
    using member = void (pilots::*)(const gr_complex*, gr_complex*) const;

    pilot_step(const char* name, const pilots& known, member apply, int from, int to)
        : sync_block(name, complex_port(from), complex_port(to)),
          d_pilots(known),
          d_apply(apply),
          d_from(from),
          d_to(to)
    {
        this->set_min_output_buffer(0, buffer_items(to));
    }

    void set_pilots(const pilots& known) override
    {
        const std::lock_guard lock(d_mutex);
        const std::size_t count = known.data_places().size(),
                          before = d_pilots.data_places().size();
        require(
            known.n() == d_pilots.n() && count == before,
            "the new pilots leave {} of {} symbols for data, but the block was made for "
            "{} of {}, and its vectors cannot change their length",
            count, known.n(), before, d_pilots.n());
        d_pilots = known;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        for (std::size_t b = 0; b < std::size_t(count); ++b)
            (d_pilots.*d_apply)(static_cast<const gr_complex*>(in[0]) + b * d_from,
                                static_cast<gr_complex*>(out[0]) + b * d_to);
        return count;
    }

private:
    std::mutex d_mutex;
    pilots d_pilots;
    const member d_apply;
    const int d_from, d_to;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(const pilots& known)
{
    return gnuradio::make_block_sptr<pilot_step<pilot_inserter>>(
        "pilot_inserter", known, &pilots::insert, known.data_places().size(), known.n());
}

pilot_remover::sptr pilot_remover::make(const pilots& known)
{
    return gnuradio::make_block_sptr<pilot_step<pilot_remover>>(
        "pilot_remover", known, &pilots::extract, known.n(), known.data_places().size());
}

} // namespace gr::ddwave
