// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_outlet.h"
#include "blocks/packet_cutter.h"
#include "blocks/ports.h"
#include "blocks/restartable.h"
#include "blocks/stream_end.h"
#include "link/burst_encoder.h"
#include "link/link_plans.h"

#include <gnuradio/ddwave/transmitter.h>

#include <atomic>
#include <deque>
#include <mutex>

namespace gr::ddwave {
namespace {

constexpr std::size_t overhead = 256; // bytes that a waiting packet costs

struct packet {
    bytes payload;
    std::vector<tag_t> tags; // for its burst's first sample
    std::optional<link> settings;
    std::uint16_t sequence = 0;
    std::uint64_t start = 0; // of its burst in the output
    bool counted = false;    // as sent
};

class transmitter_impl : public restartable<transmitter>
{
public:
    transmitter_impl(const link& settings,
                     std::size_t queue_bytes,
                     const std::string& length_tag,
                     const burst_options& options)
        : sync_block("transmitter", byte_port(!length_tag.empty()), complex_port()),
          d_link(settings),
          d_plans(link_plans(settings.wave().n())),
          d_limit(queue_bytes),
          d_outlet(*this, d_logger, options)
    {
        require(queue_bytes >= link::max_payload + overhead,
                "queue_bytes={} must hold the largest packet: {} or more", queue_bytes,
                link::max_payload + overhead);
        set_min_output_buffer(0, buffer_items());
        if (length_tag.empty()) {
            message_port_register_in(d_pdus);
            set_msg_handler(d_pdus, [this](const pmt::pmt_t& pdu) { accept(pdu); });
        } else {
            d_cutter.emplace(length_tag, d_logger,
                             [this](auto piece) { accept(std::move(piece)); });
            set_fixed_rate(false);
            set_tag_propagation_policy(TPP_DONT);
        }
        listen(*this, d_logger, "waveform", [this](const pmt::pmt_t& message) {
            change([&](const link& now) { return read_link(message, now); });
        });
    }

    void set_link(const link& next) override
    {
        change([&](const link&) { return next; });
    }

    void set_waveform(const waveform& wave) override
    {
        change([&](const link& now) {
            return link(wave, now.cp_len(), now.modulation(), now.code(), now.sps());
        });
    }

    waveform wave() const override { return current().wave(); }
    std::uint64_t sent() const override { return d_sent; }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t queued() const override { return d_queued; }

    void forecast(int, gr_vector_int& required) override
    {
        if (d_cutter)
            required[0] =
                idle() && !(d_cutter->holds_bytes() && input_ends_within(*this, 0));
    }

    // Bytes are taken only when nothing else is left to send, which holds their source
    // up.
    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_cutter) {
            const auto x = static_cast<const std::uint8_t*>(in[0]);
            for (int done = 0; idle() && done < available[0];)
                done += cut(x + done, available[0] - done);
            if (idle() && input_ends_within(*this, 0))
                d_cutter->finish();
        }
        // The sender's "done" can overtake its last PDUs, and idling then ends the block.
        while (!d_cutter && d_queue.empty() && !empty_p(d_pdus))
            accept(delete_head_nowait(d_pdus));
        return work(space, in, out);
    }

    int work(int space, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        if (idle())
            return 0;
        const auto stream = static_cast<cf*>(out[0]);
        if (!d_outlet.busy())
            begin_burst(stream, space);
        const int count = d_outlet.write(stream, space);
        d_sent += !d_outlet.busy() && !std::exchange(d_begun.back().counted, true);
        return count;
    }

private:
    link current() const
    {
        const std::lock_guard lock(d_mutex);
        return d_link;
    }

    //! Reads and writes under one lock, so that no change undoes another thread's.
    template <class Edit>
    void change(Edit edit)
    {
        const std::lock_guard lock(d_mutex);
        const link next = edit(d_link);
        check_same_frame(next, d_link);
        d_link = next;
    }

    //! A dropped packet uses up its sequence number, so that the receiver can count it.
    void drop() { ++d_sequence, ++d_dropped; }

    bool idle() const { return !d_outlet.busy() && d_queue.empty(); }

    void plan_buffers() override { lift_mux_limits(); }

    void prepare() override
    {
        const link now = current();
        const link slow(now.wave(), now.cp_len(), modulation::bpsk, code::rate_1_2,
                        now.sps()); // a message may ask for it later
        d_outlet.make_room_for(std::max(now.burst_length(link::max_payload),
                                        slow.burst_length(link::max_payload)));
    }

    //! Takes back the bursts that no block has begun to read, and the bytes that wait.
    void salvage() override
    {
        const std::uint64_t read = furthest_read(*this);
        d_dropped += d_outlet.busy() && d_begun.back().start < read;
        d_outlet.abandon();
        for (; !d_begun.empty() && d_begun.back().start >= read; d_begun.pop_back()) {
            d_waiting += d_begun.back().payload.size() + overhead;
            d_queue.push_front(std::move(d_begun.back()));
            ++d_queued;
        }
        d_begun.clear();
        if (!d_cutter)
            return;
        for (unread_input left; (left = unread(*this)).count > 0;)
            cut(static_cast<const std::uint8_t*>(left.items), left.count);
        d_cutter->tear();
    }

    int cut(const std::uint8_t* x, std::size_t count)
    {
        count = std::min(count, d_cutter->wants());
        get_tags_in_window(d_tags, 0, 0, count);
        count = d_cutter->take(x, count, nitems_read(0), d_tags);
        consume_each(count);
        return count;
    }

    //! Returns false if \p key is none of those that set something for one packet.
    bool read_setting(packet& p, const pmt::pmt_t& key, const pmt::pmt_t& value) const
    {
        if (pmt::eq(key, keys().tx_time))
            p.tags.push_back(make_tag(0, key, write_time(read_time(value, "tx_time"))));
        else if (pmt::eq(key, d_waveform_key))
            p.settings = read_link(value, current());
        else
            return false;
        return true;
    }

    packet read(const pmt::pmt_t& pdu) const
    {
        if (!pdu || !pmt::is_pair(pdu) || !pmt::is_dict(pmt::car(pdu)) ||
            !pmt::is_u8vector(pmt::cdr(pdu)))
            require(false, "it must be (metadata . u8vector), not {}", describe(pdu));
        check_payload(pmt::length(pmt::cdr(pdu)));
        packet p{ pmt::u8vector_elements(pmt::cdr(pdu)), {}, {} };
        for (const pmt::pmt_t& key : { keys().tx_time, d_waveform_key })
            if (pmt::dict_has_key(pmt::car(pdu), key))
                read_setting(p, key, pmt::dict_ref(pmt::car(pdu), key, pmt::PMT_NIL));
        return p;
    }

    void accept(const pmt::pmt_t& pdu)
    {
        try {
            packet p = read(pdu);
            if (d_waiting + p.payload.size() + overhead <= d_limit)
                return enqueue(std::move(p));
            drop();
            ++d_overruns;
            if ((d_overruns & (d_overruns - 1)) == 0) // ever more rarely
                d_logger->warn("the queue is full: PDUs come faster than samples leave; "
                               "{} dropped so far. With a length_tag, the input is a "
                               "stream and its source waits",
                               d_overruns);
        } catch (const std::exception& error) {
            drop();
            d_logger->error("dropped a PDU: {}", error.what());
        }
    }

    void accept(packet_cutter::piece piece)
    {
        try {
            require(!piece.torn, "the flowgraph was restarted in the middle of it");
            packet p{ std::move(piece.payload), {}, {} };
            for (const tag_t& tag : piece.tags)
                if (!read_setting(p, tag.key, tag.value) && passes(tag.key))
                    p.tags.push_back(make_tag(0, tag.key, tag.value));
            enqueue(std::move(p));
        } catch (const std::exception& error) {
            drop();
            d_logger->error("dropped a packet: {}", error.what());
        }
    }

    //! False for the tags that would say something untrue of the burst.
    static bool passes(const pmt::pmt_t& key)
    {
        return !pmt::eq(key, keys().length) && !pmt::eq(key, keys().rx_time) &&
               !pmt::eq(key, keys().rx_rate);
    }

    void enqueue(packet p)
    {
        p.sequence = d_sequence++;
        d_waiting += p.payload.size() + overhead;
        d_queue.push_back(std::move(p));
        ++d_queued;
    }

    void begin_burst(cf* stream, int space)
    {
        const std::uint64_t now = nitems_written(0),
                            held = detail()->output(0)->bufsize();
        while (!d_begun.empty() && d_begun.front().start + held < now)
            d_begun.pop_front();
        packet& p = d_begun.emplace_back(std::move(d_queue.front()));
        d_queue.pop_front();
        --d_queued;
        d_waiting -= p.payload.size() + overhead;

        p.start = now;
        const link settings = p.settings ? *p.settings : current();
        const std::size_t size = p.payload.size();
        d_encode(settings, pack_header(header_for(settings, size, p.sequence)), p.payload,
                 d_outlet.begin(settings.burst_length(size), p.tags, stream, space));
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus"), d_waveform_key = pmt::mp("waveform");
    mutable std::mutex d_mutex;
    link d_link;
    const std::vector<fft> d_plans;
    std::atomic<std::uint64_t> d_sent = 0, d_dropped = 0, d_queued = 0;

    // Handlers and work() share one thread.
    const std::size_t d_limit;
    std::optional<packet_cutter> d_cutter;
    std::deque<packet> d_queue;
    std::deque<packet> d_begun; // whose bursts may still lie in the output buffer
    std::size_t d_waiting = 0, d_overruns = 0;
    burst_encoder d_encode;
    burst_outlet d_outlet;
    std::uint16_t d_sequence = 0;
    std::vector<tag_t> d_tags;
};

} // namespace

transmitter::sptr transmitter::make(const link& settings,
                                    std::size_t queue_bytes,
                                    const std::string& length_tag,
                                    const burst_options& options)
{
    return gnuradio::make_block_sptr<transmitter_impl>(settings, queue_bytes, length_tag,
                                                       options);
}

} // namespace gr::ddwave
