// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "waveform/prefix.h"

#include <gnuradio/ddwave/cp_remover.h>

namespace gr::ddwave {
namespace {

class cp_remover_impl : public restartable<cp_remover>
{
public:
    cp_remover_impl(int n, int cp_len)
        : sync_decimator("cp_remover", complex_port(), complex_port(n), n + cp_len),
          d_n(n),
          d_cp_len(cp_len)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, buffer_items(n));
    }

    int work(int blocks, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto stream = static_cast<const cf*>(in[0]);
        const auto bodies = static_cast<cf*>(out[0]);
        const std::size_t period = decimation();
        for (std::size_t b = 0; b < std::size_t(blocks); ++b)
            std::copy_n(stream + b * period + d_cp_len, d_n, bodies + b * d_n);
        get_tags_in_window(d_tags, 0, 0, blocks * period);
        for (tag_t& tag : d_tags) {
            tag.offset = nitems_written(0) + (tag.offset - nitems_read(0)) / period;
            add_item_tag(0, tag);
        }
        return blocks;
    }

private:
    const int d_n, d_cp_len;
    std::vector<tag_t> d_tags;
};

} // namespace

cp_remover::sptr cp_remover::make(const waveform& wave, int cp_len)
{
    check_prefix(wave, cp_len);
    return gnuradio::make_block_sptr<cp_remover_impl>(wave.n(), cp_len);
}

} // namespace gr::ddwave
