// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ports.h"
#include "blocks/restartable.h"

#include <gnuradio/ddwave/pilot_blocks.h>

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

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        for (std::size_t b = 0; b < std::size_t(count); ++b)
            (d_pilots.*d_apply)(static_cast<const gr_complex*>(in[0]) + b * d_from,
                                static_cast<gr_complex*>(out[0]) + b * d_to);
        return count;
    }

private:
    const pilots d_pilots;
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
