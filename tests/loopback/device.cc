// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR device, driver=ddloop, whose receiver hears all that was ever sent into the
// same file. Its arguments, besides those of reception.h:
//   air=PATH      the file; PATH.log lists settings and bursts
//   channels=N    it has N each way. Each receives with its own phase and noise.
//                 Only the first of a stream sends.
//   deaf=K        channel K hears only noise
//   overflow=N    the receiver loses 3,000 samples from sample N
//   underflow=K   the transmitter runs dry inside burst K
//   no_dsp=1      it cannot offset its LO
//   dead=1        it takes and gives no samples
//   throws=N      it throws in its Nth read or write, or with 0 when it is started
//   unlocked=1    its reference never locks
//   like=b200     its master clock follows the rate, and equals it above 15.36 MS/s
//   like=hackrf   it sends only full buffers and queues 15, has an amplifier, and has
//                 neither a clock nor an LO offset
//   like=lime     it queues 4,194,304 samples, ignores OFFSET, and its filter follows the
//   rate
//   like=n210     its clock has run for an hour, its gain has 31.5 dB, and its MIMO cable
//                 brings no pulse
//   like=x40      a bladeRF 1: it has a list of filters, and starts at the widest
//   like=micro    a bladeRF 2.0: it starts with AGC, which ignores the gain
//   like=rtl      it only receives, and reads back any frequency that it is given
//   like=pluto    it lists filters up to 10 MHz but takes more, starts at 200 kHz, and
//                 reads its rate back 1 Hz short. It also answers to driver=plutosdr.
// What is still queued when a stream is deactivated is lost, as it is in those drivers.
#include "air.h"
#include "backlog.h"
#include "front_end.h"
#include "reception.h"

#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <optional>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Stream;

class loopback : public front_end
{
public:
    explicit loopback(const Kwargs& args) : front_end(args), d_tx(path()), d_rx(path()) {}

    bool hasHardwareTime(text) const override { return !hackrf(); }
    long long getHardwareTime(text what) const override
    {
        if (what == "PPS") // UHD waits for this to change
            return on_mimo_cable() ? 0 : std::time(nullptr) * 1'000'000'000LL;
        return d_epoch + SoapySDR::ticksToTimeNs(d_tx.now(), rate(SOAPY_SDR_TX));
    }
    void setHardwareTime(long long nanoseconds, text) override
    {
        if (like("n210"))
            d_epoch += nanoseconds - getHardwareTime("");
    }

    names getStreamFormats(int, size_t) const override { return { "CF32" }; }
    size_t getStreamMTU(Stream*) const override { return hackrf() ? hackrf_buffer : mtu; }
    Stream* setupStream(int way,
                        text,
                        const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        d_channels[way] = channels.empty() ? std::vector<size_t>{ 0 } : channels;
        if (getNumChannels(way) > 1)
            log(way, "streams", d_channels[way].size());
        return reinterpret_cast<Stream*>(&d_active[way]);
    }
    int activateStream(Stream* stream, int, long long, size_t) override
    {
        if (d_throws == 0)
            throw std::runtime_error("the stream was refused");
        *reinterpret_cast<std::atomic<bool>*>(stream) = true;
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        *reinterpret_cast<std::atomic<bool>*>(stream) = false;
        if (d_backlog && stream == reinterpret_cast<Stream*>(&d_active[SOAPY_SDR_TX]))
            d_backlog.reset();
        return 0;
    }

    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long nanoseconds,
                    long) override
    {
        if (dead())
            return SOAPY_SDR_TIMEOUT;
        if (hackrf() || lime())
            return enqueue(static_cast<const sample*>(buffers[0]), count, flags);
        if (count > mtu) { // as hardware does, take a part and leave the end for later
            count = mtu;
            flags &= ~SOAPY_SDR_END_BURST;
        }
        if (count > 0 && buffers[0]) {
            if (d_length == 0)
                begin_burst(flags & SOAPY_SDR_HAS_TIME, nanoseconds);
            else if (d_bursts == d_underflow) {
                d_underflow = -1;
                d_tx.be_silent_until(d_tx.now() + lost);
                if (!behind_uhd()) // gr-soapy never reads the status
                    return SOAPY_SDR_UNDERFLOW;
                report(SOAPY_SDR_UNDERFLOW);
            }
            d_tx.hold();
            if (d_late) // a USRP reports each packet of a late burst
                report(SOAPY_SDR_TIME_ERROR);
            else
                d_tx.send(buffers[0], count);
            d_length += count;
            // A stream that marks no bursts may pause once it has fallen quiet.
            if (!behind_uhd() &&
                ends_quietly(static_cast<const sample*>(buffers[0]), count))
                d_tx.release();
            pause_for(count / rate(SOAPY_SDR_TX));
        }
        if ((flags & SOAPY_SDR_END_BURST) && d_length > 0) {
            log(SOAPY_SDR_TX, d_late ? "late" : "burst", d_start, d_length);
            if (!d_late)
                report(0);
            d_length = 0;
            ++d_bursts;
            d_tx.release();
        }
        return count;
    }

    int readStreamStatus(Stream*, size_t& mask, int& flags, long long&, long us) override
    {
        std::unique_lock lock(d_mutex);
        if (!d_changed.wait_for(lock, std::chrono::microseconds(us),
                                [&] { return !d_events.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const int event = d_events.front();
        d_events.pop_front();
        mask = 1;
        flags = event == 0 ? SOAPY_SDR_END_BURST : 0;
        return event;
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& nanoseconds,
                   long) override
    {
        if (!d_active[SOAPY_SDR_RX] || dead()) // gr-uhd reads until this before it stops
            return SOAPY_SDR_TIMEOUT;
        if (d_heard == d_overflow) {
            d_heard += lost;
            if (hackrf())
                SoapySDR::log(SOAPY_SDR_SSI, "O");
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, mtu);
        if (d_heard < d_overflow)
            count = std::min<long long>(count, d_overflow - d_heard);
        if (d_rx.now() <= d_heard) {
            if (behind_uhd() || !d_rx.try_hold())
                pause_for(count / rate(SOAPY_SDR_RX));
            else
                d_rx.release(), d_receiver.keep_pace(0.01);
            if (d_rx.try_hold()) {
                d_rx.be_silent_until(std::max<long long>(d_rx.now(), d_heard + count));
                d_rx.release();
            }
        }
        const auto out = static_cast<sample*>(buffers[0]);
        count = d_rx.hear(out, count, d_heard);
        flags = SOAPY_SDR_HAS_TIME;
        nanoseconds = SoapySDR::ticksToTimeNs(d_heard, rate(SOAPY_SDR_RX));
        for (size_t k = d_channels[SOAPY_SDR_RX].size(); k-- > 0;) {
            const size_t channel = d_channels[SOAPY_SDR_RX][k];
            const sample gain = std::polar<float>(channel != d_deaf, 2.f * channel);
            const auto own = static_cast<sample*>(buffers[k]);
            if (k > 0 || gain != sample(1))
                std::transform(out, out + count, own, [=](sample x) { return gain * x; });
            d_receiver.impair(own, count, d_heard, rate(SOAPY_SDR_RX));
        }
        d_receiver.count(count, rate(SOAPY_SDR_RX));
        if (d_receiver.is_too_slow(rate(SOAPY_SDR_RX)))
            d_receiver.keep_pace(0.01);
        d_heard += count;
        return count ? int(count) : SOAPY_SDR_TIMEOUT;
    }

private:
    static constexpr size_t mtu = 2040, hackrf_buffer = 131072, lime_queue = 4194304;
    static constexpr int lost = 3000;

    double rate(int way) const { return getSampleRate(way, 0); }

    bool dead()
    {
        if (++d_calls == d_throws)
            throw std::runtime_error("the cable was pulled");
        if (d_dead)
            pause_for(0.01);
        return d_dead;
    }

    int enqueue(const sample* samples, size_t count, int flags)
    {
        if (!d_backlog)
            d_backlog.emplace(d_tx, rate(SOAPY_SDR_TX), hackrf() ? hackrf_buffer : mtu,
                              hackrf() ? 15 * hackrf_buffer : lime_queue);
        const bool flush = lime() && (flags & SOAPY_SDR_END_BURST);
        return d_backlog->put(samples, count, flush) ? int(count) : SOAPY_SDR_TIMEOUT;
    }

    void begin_burst(bool timed, long long nanoseconds)
    {
        d_tx.hold();
        d_start = timed
                      ? SoapySDR::timeNsToTicks(nanoseconds - d_epoch, rate(SOAPY_SDR_TX))
                      : d_tx.now();
        d_late = d_start < d_tx.now();
        if (!d_late)
            d_tx.be_silent_until(d_start);
    }

    void report(int event)
    {
        const std::lock_guard lock(d_mutex);
        d_events.push_back(event);
        d_changed.notify_all();
    }

    air d_tx, d_rx;
    std::optional<backlog> d_backlog;
    std::atomic<bool> d_active[2] = {};

    long long d_start = 0, d_length = 0, d_bursts = 0;
    long long d_underflow = option("underflow", -1);
    bool d_late = false;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<int> d_events;

    std::vector<size_t> d_channels[2];
    const double d_deaf = option("deaf", -1);
    long long d_heard = 0;
    const long long d_overflow = option("overflow", -1);
    const bool d_dead = option("dead", 0);
    const long long d_throws = option("throws", -1);
    std::atomic<long long> d_calls = 0;
    long long d_epoch = like("n210") ? 3'600'000'000'000 : 0; // nanoseconds
    reception d_receiver{ [this](text key, double value) { return option(key, value); } };
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    return args.count("air") ? SoapySDR::KwargsList{ args } : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) { return new loopback(args); }

const SoapySDR::Registry registry("ddloop", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry as_pluto("plutosdr", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
