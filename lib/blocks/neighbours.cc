// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/neighbours.h"

#include <boost/core/demangle.hpp>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer_double_mapped.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/tagged_stream_block.h>

#include <mutex>

namespace gr::ddwave {
namespace {

constexpr double most_room = 1 << 22; // samples, 32 MiB: past that, the user must decide

constexpr int most_muxes = 64; // in one process; they are numbered from 0

std::mutex walking; // all blocks start at once, each in its own thread

bool is_or_follows_radio(const gr::block& block)
{
    const std::string type = boost::core::demangle(typeid(block).name());
    for (const char* module : { "gr::uhd::", "gr::soapy::", "gr::iio::" })
        if (type.rfind(module, 0) == 0)
            return true;
    const block_detail_sptr detail = block.detail();
    for (int port = 0; detail && port < detail->ninputs(); ++port)
        if (is_or_follows_radio(*detail->input(port)->buffer()->link()))
            return true;
    return false;
}

bool takes_whole_bursts(const gr::block& block)
{
    return dynamic_cast<const tagged_stream_block*>(&block);
}

std::vector<block_sptr> readers_of(buffer& stream)
{
    std::vector<block_sptr> readers;
    for (std::size_t r = 0; r < stream.nreaders(); ++r)
        readers.push_back(stream.reader(r)->link());
    return readers;
}

bool is_or_feeds_estimator(const gr::block& block)
{
    const std::string name = block.name();
    if (name.find("estimator") != name.npos || name.find("Estimator") != name.npos)
        return true;
    const block_detail_sptr detail = block.detail();
    for (int port = 0; detail && port < detail->noutputs(); ++port)
        for (const block_sptr& reader : readers_of(*detail->output(port)))
            if (is_or_feeds_estimator(*reader))
                return true;
    return false;
}

void exchange_buffer(gr::block& writer, int port, int items)
{
    const buffer_sptr old = writer.detail()->output(port);
    const buffer_sptr wide =
        make_buffer(items, old->get_sizeof_item(), old->get_downstream_lcm_nitems(),
                    old->get_max_reader_output_multiple(), old->link(), old->link());
    wide->set_transfer_type(transfer_type::HOST_TO_HOST);
    for (const block_sptr& reader : readers_of(*old))
        for (int input = 0; input < reader->detail()->ninputs(); ++input)
            if (reader->detail()->input(input)->buffer() == old)
                reader->detail()->set_input(
                    input, buffer_add_reader(wide, reader->history() - 1, reader,
                                             reader->sample_delay(input)));
    writer.detail()->set_output(port, wide);
}

//! Returns the share of \p burst that fits from here on.
double widen_from(gr::block& writer, double burst)
{
    double share = INFINITY;
    for (int port = 0; port < writer.detail()->noutputs(); ++port) {
        const buffer_sptr stream = writer.detail()->output(port);
        if (stream->get_sizeof_item() != sizeof(gr_complex) ||
            !dynamic_cast<buffer_double_mapped*>(stream.get()))
            continue;
        const std::vector<block_sptr> readers = readers_of(*stream);
        bool whole = takes_whole_bursts(writer);
        for (const block_sptr& reader : readers)
            whole = whole || takes_whole_bursts(*reader);
        // The scheduler offers a block at most half of its output buffer.
        double items = std::min(2 * burst, most_room);
        if (takes_whole_bursts(writer) && writer.is_set_max_noutput_items())
            items = std::min(items, 2.0 * writer.max_noutput_items());
        if (whole && stream->bufsize() < items)
            exchange_buffer(writer, port, items);
        if (whole)
            share =
                std::min(share, std::max<double>(items, stream->bufsize()) / 2 / burst);
        for (const block_sptr& reader : readers) {
            const int joined =
                takes_whole_bursts(*reader) ? reader->detail()->ninputs() : 1;
            share = std::min(
                share, widen_from(*reader, burst * joined * reader->relative_rate()));
        }
    }
    return share;
}

} // namespace

bool fed_by_radio(const gr::block& block)
{
    const std::lock_guard lock(walking);
    return is_or_follows_radio(block);
}

bool feeds_estimator(const gr::block& block)
{
    const std::lock_guard lock(walking);
    return is_or_feeds_estimator(block);
}

bool has_listener(gr::block& block, const pmt::pmt_t& port, const std::string& name)
{
    for (pmt::pmt_t rest = block.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest))
        if (global_block_registry.block_lookup(pmt::caar(rest))->name() == name)
            return true;
    return false;
}

double make_room(gr::block& block, std::size_t burst)
{
    const std::lock_guard lock(walking);
    return block.detail() ? std::round(burst * widen_from(block, burst)) : INFINITY;
}

void lift_mux_limits()
{
    for (int number = 0; number < most_muxes; ++number)
        try {
            const block_sptr mux = cast_to_block_sptr(global_block_registry.block_lookup(
                pmt::mp("tagged_stream_mux" + std::to_string(number))));
            if (mux && !mux->is_set_max_noutput_items())
                mux->set_max_noutput_items(std::numeric_limits<int>::max() / 2);
        } catch (const std::exception&) { // there is no such block
        }
}

} // namespace gr::ddwave
