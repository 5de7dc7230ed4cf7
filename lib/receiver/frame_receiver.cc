// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_receiver.h"

namespace gr::ddwave {
namespace {

// The header is read whatever the user's limit, but it bears much leakage.
constexpr int header_iterations = 8;
constexpr double header_bears = 0.15;

//! Leakage this far below the distance between points changes no decision.
double harmless_to(modulation kind)
{
    return 0.004 * std::pow(constellation::of(kind).unit(), 2);
}

bool weaker(const path& a, const path& b)
{
    return std::norm(a.gain) < std::norm(b.gain);
}

} // namespace

frame_receiver::frame_receiver(sample_history& history,
                               const frame_layout& layout,
                               int sps)
    : d_history(history),
      d_layout(layout),
      d_sps(sps),
      d_filter(history, sps, pulse_reach),
      d_estimator(layout),
      d_blocks(layout, d_filter, sps),
      d_snr(layout.data_places.size())
{
}

void frame_receiver::start(const detection& found, int iterations)
{
    d_detection = found;
    d_iterations = iterations;
    d_block = -1;
    d_result.status = reception::outcome::header_failed;
    d_result.header.reset();
    d_result.payload.clear();
    d_result.samples = 0;
}

std::int64_t frame_receiver::needs() const
{
    if (d_block >= 0)
        return d_blocks.needs(d_block);
    return d_detection.start.floor() + d_layout.preamble.size() * d_sps +
           d_filter.margin();
}

std::int64_t frame_receiver::vouched() const
{
    // A shorter cut may not show in the error. Searching it costs little, since the same
    // scan reaches a burst that follows with no gap.
    constexpr int unseen = 400;
    if (d_result.status != reception::outcome::ok || d_last_error > 0.08 || !healthy())
        return begin();
    return d_blocks.when(d_layout.body_start(d_last) - d_layout.cp_len - unseen).floor();
}

float frame_receiver::sample_preamble(instant middle, double stretch)
{
    const simd_kernels& vector = simd();
    const std::size_t length = d_estimator.length();
    cf* symbols = d_estimator.input();
    d_filter(middle + (1 - double(length)) / 2 * (1 + stretch) * d_sps, stretch, symbols,
             length);
    // In two steps, since the energy of a very weak burst is too small for a float.
    const float peak = std::abs(symbols[vector.peak(symbols, length)]) + 1e-30f;
    vector.scale(symbols, symbols, 1 / peak, length);
    const float rest = std::sqrt(length / (vector.energy(symbols, length) + 1e-6f));
    vector.scale(symbols, symbols, rest, length);
    return rest / peak;
}

void frame_receiver::sound()
{
    const std::size_t length = d_layout.preamble.size();
    front_end front;
    front.dc = simd().mean(d_history.view(d_detection.start.floor(), length * d_sps),
                           length * d_sps);
    front.frequency = d_detection.frequency;
    front.in_phase = d_detection.start + (length - 1) / 2.0 * d_sps;
    d_filter.tune(front);

    // The estimator takes the clock to first order, which a long preamble outgrows.
    sounding& found = d_estimator.result();
    found.stretch = 0;
    for (int pass = 0; pass < 3; ++pass) {
        const double stretch = found.stretch;
        front.gain = sample_preamble(front.in_phase, stretch);
        d_estimator(-front.frequency);
        found.stretch = std::clamp(stretch + found.stretch, -max_stretch, max_stretch);
        if (std::abs(found.stretch - stretch) * length < 0.1)
            break;
    }
    d_noise = found.noise;
    const auto anchor = std::max_element(found.paths.begin(), found.paths.end(), weaker);
    front.dc += cf(found.dc) / front.gain;
    front.frequency += anchor->doppler;
    d_filter.tune(front);
    const instant origin = d_detection.start + anchor->delay * d_sps;
    d_blocks.start(found, anchor - found.paths.begin(), origin);
    d_result.position = (origin + 0.5).floor() - pulse_reach * d_sps;

    d_block = 0;
    d_last = d_layout.header_blocks;
    begin_section({ 1, 0, header_modulation, header_code, header_bytes },
                  header_iterations, header_bears);
}

void frame_receiver::begin_section(const frame_header& mode,
                                   int iterations,
                                   double harmless)
{
    d_mode = mode;
    block_kernels& kernels = d_kernels(d_layout.n, mode.d, mode.beta, d_layout.cp_len);
    d_blocks.expect(kernels, mode.modulation, iterations, harmless);
    const std::size_t count = (d_last - d_block) * d_layout.data_places.size();
    d_ratios.resize(count * bits_per_symbol(mode.modulation));
    d_result.symbols.clear();
    d_result.symbols.reserve(count);
    d_result.iterations = 0;
    d_summed = 1;
    d_power = d_blocks.power(), d_leaked = d_blocks.leaked();
}

void frame_receiver::read_block()
{
    d_result.iterations = std::max(d_result.iterations, d_blocks.receive(d_block++));
    d_power += d_blocks.power();
    d_leaked += d_blocks.leaked();
    ++d_summed;
    keep_block();
}

void frame_receiver::keep_block()
{
    const constellation& points = constellation::of(d_mode.modulation);
    const std::size_t done = d_result.symbols.size(), count = d_snr.size();
    d_result.symbols.resize(done + count);
    gather(d_blocks.symbols(), d_layout.data_places, &d_result.symbols[done]);
    gather(d_blocks.snr(), d_layout.data_places, d_snr.data());
    points.soften(&d_result.symbols[done], d_snr.data(), &d_ratios[done * points.bits()],
                  count);
}

void frame_receiver::rebuild(const bytes& message)
{
    const constellation& points = constellation::of(d_mode.modulation);
    d_reference.resize(d_ratios.size() / points.bits());
    const bytes& bits = d_codec.encode(message, d_mode.code, d_ratios.size());
    points.map(bits.data(), d_reference.data(), d_reference.size());
}

bytes frame_receiver::decode(int first_block)
{
    bytes message = d_codec.decode(d_ratios, d_mode.code, d_mode.length);
    if (!message.empty() || !d_blocks.scattered())
        return message;
    std::vector<cf> first_try;
    first_try.swap(d_result.symbols);
    // First from the pilots; then from the decoder's output too, which is mostly right.
    d_reference.clear();
    for (int pass = 0; pass < (d_mode.code == code::none ? 1 : 2) && message.empty();
         ++pass) {
        if (pass > 0)
            rebuild(d_codec.guess());
        d_result.symbols.clear();
        d_blocks.review(first_block, d_last, d_reference, [this] { keep_block(); });
        message = d_codec.decode(d_ratios, d_mode.code, d_mode.length);
    }
    if (message.empty())
        first_try.swap(d_result.symbols);
    return message;
}

bool frame_receiver::step()
{
    if (d_block < 0) {
        sound();
        return false;
    }
    read_block();
    if (d_block < d_last)
        return false;

    if (d_result.header) {
        d_result.payload = decode(d_layout.header_blocks);
        if (!d_result.payload.empty())
            d_result.status = reception::outcome::ok;
        return true;
    }
    d_result.header = unpack_header(decode(0), d_layout.n);
    if (!d_result.header)
        return true;
    d_result.status = reception::outcome::crc_failed;
    d_last += d_layout.payload_blocks(*d_result.header);
    d_result.samples = d_layout.burst_length(d_last, d_sps);
    begin_section(*d_result.header, d_iterations,
                  harmless_to(d_result.header->modulation));
    return false;
}

double frame_receiver::evm_db()
{
    const constellation& points = constellation::of(d_mode.modulation);
    const std::size_t count = d_result.symbols.size();
    d_reference.resize(count);
    cf* error = d_reference.data();
    // Without a code, a good CRC means that the nearest points are the ones sent.
    if (d_result.payload.empty() || d_mode.code == code::none)
        points.slice(d_result.symbols.data(), error, count);
    else
        rebuild(d_result.payload);
    simd().add_scaled(error, error, d_result.symbols.data(), -1, count);
    if (count == 0)
        return 0;
    d_last_error =
        simd().energy(error + count - d_snr.size(), d_snr.size()) / d_snr.size();
    return decibels(simd().energy(error, count) / count + 1e-12);
}

reception& frame_receiver::finish()
{
    if (d_block < 0)
        sound();
    const double power = std::max(d_power, 1e-12);
    d_result.snr_db = decibels(power / d_summed / d_noise);
    d_result.leakage = std::min(d_leaked / power, 1.0);
    d_result.evm_db = evm_db();
    d_result.clock_offset_ppm = 1e6 * d_blocks.channel().stretch();
    if (!d_result.header)
        d_result.symbols.clear();

    std::vector<path>& paths = d_result.paths;
    paths = d_blocks.channel().paths();
    std::sort(paths.rbegin(), paths.rend(), weaker);
    const double doppler = paths[0].doppler;
    double earliest = 0;
    for (const path& p : paths)
        earliest = std::min(earliest, p.delay);
    const double level = std::min(1 / (double(d_filter.tuning().gain) * burst_level),
                                  0.5 * max_amplitude / std::abs(paths[0].gain));
    for (path& p : paths)
        p = { p.delay - earliest, p.doppler - doppler, p.gain * level };
    d_result.frequency_offset = d_filter.tuning().frequency + doppler;
    return d_result;
}

} // namespace gr::ddwave
