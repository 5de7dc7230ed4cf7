// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "link/burst_encoder.h"

#include <gnuradio/ddwave/transmitter.h>

#include <atomic>
#include <deque>
#include <mutex>

namespace gr::ddwave {
namespace {

constexpr std::size_t overhead = 256; // bytes that a waiting packet costs

struct packet {
    bytes payload;
    std::optional<radio_time> time;
    std::optional<link> settings;
};

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const link& settings, std::size_t queue_bytes)
        : sync_block("transmitter", io_signature::make(0, 0, 0), complex_port()),
          d_link(settings),
          d_limit(queue_bytes)
    {
        require(queue_bytes >= link::max_payload + overhead,
                "queue_bytes={} must hold the largest packet: {} or more", queue_bytes,
                link::max_payload + overhead);
        set_min_output_buffer(0, buffer_items());
        message_port_register_in(d_pdus);
        set_msg_handler(d_pdus, [this](const pmt::pmt_t& pdu) { accept(pdu); });
        listen(*this, d_logger, "waveform", [this](const pmt::pmt_t& message) {
            set_link(read_link(message, current()));
        });
    }

    void set_link(const link& next) override
    {
        const std::lock_guard lock(d_mutex);
        check_same_frame(next, d_link);
        d_link = next;
    }

    void set_waveform(const waveform& wave) override
    {
        const link now = current();
        set_link({ wave, now.cp_len(), now.modulation(), now.code(), now.sps() });
    }

    waveform wave() const override { return current().wave(); }
    std::uint64_t sent() const override { return d_sent; }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t queued() const override { return d_queued; }

    int work(int space, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        // The sender's "done" can overtake its last PDUs, and idling then ends the block.
        while (d_queue.empty() && !empty_p(d_pdus))
            accept(delete_head_nowait(d_pdus));

        const auto stream = static_cast<cf*>(out[0]);
        if (d_written == d_length) {
            if (d_queue.empty())
                return 0;
            begin_burst(stream, space);
        }
        const std::size_t count = std::min<std::size_t>(space, d_length - d_written);
        if (d_staged)
            std::copy_n(&d_burst[d_written], count, stream);
        d_written += count;
        d_sent += d_written == d_length;
        return count;
    }

private:
    link current() const
    {
        const std::lock_guard lock(d_mutex);
        return d_link;
    }

    packet read(const pmt::pmt_t& pdu) const
    {
        if (!pdu || !pmt::is_pair(pdu) || !pmt::is_dict(pmt::car(pdu)) ||
            !pmt::is_u8vector(pmt::cdr(pdu)))
            require(false, "it must be (metadata . u8vector), not {}", describe(pdu));
        check_payload(pmt::length(pmt::cdr(pdu)));
        packet p{ pmt::u8vector_elements(pmt::cdr(pdu)), {}, {} };
        const pmt::pmt_t meta = pmt::car(pdu);
        if (pmt::dict_has_key(meta, d_time_key))
            p.time = read_time(pmt::dict_ref(meta, d_time_key, pmt::PMT_NIL), "tx_time");
        if (pmt::dict_has_key(meta, d_waveform_key))
            p.settings =
                read_link(pmt::dict_ref(meta, d_waveform_key, pmt::PMT_NIL), current());
        return p;
    }

    void accept(const pmt::pmt_t& pdu)
    {
        try {
            packet p = read(pdu);
            if (d_waiting + p.payload.size() + overhead > d_limit) {
                ++d_dropped, ++d_overruns;
                if ((d_overruns & (d_overruns - 1)) == 0) // ever more rarely
                    d_logger->warn("the queue is full: PDUs come faster than samples "
                                   "leave; {} dropped so far",
                                   d_overruns);
                return;
            }
            d_waiting += p.payload.size() + overhead;
            d_queue.push_back(std::move(p));
            ++d_queued;
        } catch (const std::exception& error) {
            ++d_dropped;
            d_logger->error("dropped a PDU: {}", error.what());
        }
    }

    //! Encodes the next packet, straight into the stream if it fits.
    void begin_burst(cf* stream, std::size_t space)
    {
        const packet p = std::move(d_queue.front());
        d_queue.pop_front();
        --d_queued;
        d_waiting -= p.payload.size() + overhead;

        const link settings = p.settings ? *p.settings : current();
        d_length = settings.burst_length(p.payload.size());
        d_written = 0;
        d_staged = d_length > space;
        if (d_staged)
            d_burst.resize(std::max(d_burst.size(), d_length));
        const bytes header =
            pack_header(header_for(settings, p.payload.size(), d_sequence++));
        d_encode(settings, header, p.payload, d_staged ? d_burst.data() : stream);

        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(d_length));
        if (p.time)
            add_item_tag(0, nitems_written(0), d_time_key, write_time(*p.time));
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus"), d_length_key = pmt::mp("packet_len"),
                     d_time_key = pmt::mp("tx_time"),
                     d_waveform_key = pmt::mp("waveform");
    mutable std::mutex d_mutex;
    link d_link;
    std::atomic<std::uint64_t> d_sent = 0, d_dropped = 0, d_queued = 0;

    // Handlers and work() share one thread.
    const std::size_t d_limit;
    std::deque<packet> d_queue;
    std::size_t d_waiting = 0, d_overruns = 0;
    burst_encoder d_encode;
    std::uint16_t d_sequence = 0;
    samples d_burst;
    std::size_t d_length = 0, d_written = 0;
    bool d_staged = false;
};

} // namespace

transmitter::sptr transmitter::make(const link& settings, std::size_t queue_bytes)
{
    return gnuradio::make_block_sptr<transmitter_impl>(settings, queue_bytes);
}

} // namespace gr::ddwave
