// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_receiver.h"
#include "receiver/prospects.h"

namespace gr::ddwave {
namespace {

// A last block may be of another burst if its error is above -11 dB and twice the first
// block's, or above -1.5 dB. A cut of fewer symbols than `unseen` may not show in the
// error; searching them costs little, since the same scan reaches a burst that follows
// with no gap.
constexpr double clean_error = 0.08, error_growth = 2, foreign_error = 0.7;
constexpr int unseen = 400;

//! Keeps the room for its symbols.
void clear(reading& used)
{
    std::vector<cf> symbols = std::move(used.symbols);
    symbols.clear();
    used = {};
    used.symbols = std::move(symbols);
}

} // namespace

frame_receiver::frame_receiver(std::vector<sample_history>& streams,
                               const frame_layout& layout,
                               int sps,
                               permit may_go_on)
    : d_streams(streams),
      d_antennas(streams.size()),
      d_layout(layout),
      d_sps(sps),
      d_may_go_on([this, may_go_on] {
          d_result.hurried = d_result.hurried || !(d_instead ? d_instead : may_go_on)();
          return !d_result.hurried;
      }),
      d_models(d_antennas, layout, sps, d_codec, d_may_go_on)
{
}

frame_receiver::~frame_receiver() = default;

void frame_receiver::attach()
{
    for (std::size_t a = 0; a < d_streams.size(); ++a)
        d_antennas[a].follow(d_streams[a]);
    d_instead = nullptr;
}

void frame_receiver::start(const detection& found,
                           int iterations,
                           std::int64_t likely_length)
{
    attach();
    d_detection = found;
    d_iterations = iterations;
    d_length = likely_length;
    d_model = nullptr;
    if (d_result.symbols.capacity() > 0) // the listener did not take them
        d_kept.symbols.swap(d_result.symbols);
    d_result = {};
    d_result.iteration_limit = iterations;
}

std::int64_t frame_receiver::needs() const
{
    return d_model ? d_model->needs() : d_models.needs(d_detection);
}

bool frame_receiver::long_step_next() const
{
    return has_header() && d_model->long_step_next();
}

double frame_receiver::promise() const
{
    constexpr double ample = 1.4;            // times the information that the code needs
    constexpr double for_each_double = 0.02; // of the length, since that costs time
    const int blocks = d_part.last - d_part.first;
    const std::size_t room =
        blocks * d_layout.data_places.size() * bits_per_symbol(d_part.mode.modulation);
    const double snr = std::max(1 / d_models.noise() - 1, 0.0);
    const double ratio =
        capacity(snr, d_part.mode.modulation) / needed_information(d_part.mode, room);
    return std::min(ratio / ample, 1.0) - for_each_double * std::log2(blocks);
}

loud_range frame_receiver::loud() const
{
    constexpr float over_noise = 8, over_preamble = 8;
    if (!has_header())
        return {};
    const float power = d_detection.power;
    return { over_noise * float(d_models.noise()) * power, over_preamble * power };
}

std::int64_t frame_receiver::end() const
{
    return nearly_end() + (unseen + pulse_reach + quiet_symbols / 2) * d_sps;
}

std::int64_t frame_receiver::nearly_end() const
{
    return begin() + d_length - (2 * pulse_reach + quiet_symbols + unseen) * d_sps;
}

bool frame_receiver::run_ahead(const permit& may_go_on)
{
    d_instead = may_go_on;
    while (healthy() && d_failures == 0 && needs() <= d_copied)
        if (step())
            return finish(), true;
    return false;
}

void frame_receiver::detach(std::int64_t last)
{
    d_copied = last;
    const int before = 2 * pulse_reach + (has_header() ? 0 : d_layout.guard);
    for (sample_history& antenna : d_antennas)
        antenna.keep(begin() - before * d_sps, last);
}

reception& frame_receiver::run_out(const permit& may_go_on)
{
    d_instead = may_go_on;
    while (d_may_go_on() && !step()) {
    }
    return finish();
}

std::int64_t frame_receiver::vouched() const
{
    if (d_result.status != reception::outcome::ok || !d_ends_clean || !healthy())
        return begin();
    return nearly_end();
}

void frame_receiver::sound()
{
    d_models.sound(d_detection, !d_may_go_on());
    begin_section(header_section(d_layout, d_result.hurried ? 0 : header_iterations));
}

void frame_receiver::begin_section(section part)
{
    d_facts = d_models.facts(part, part.is_header() ? std::nullopt : d_kept_from);
    d_part = std::move(part);
    d_failures = 0;
    clear(d_kept);
    d_kept_from.reset();
    try_next_model();
}

bool frame_receiver::try_next_model()
{
    const auto next = next_model(d_facts, d_failures);
    if (!next || (d_failures > 0 && !d_may_go_on()))
        return false;
    d_kind = *next;
    clear(d_reading);
    d_model = &d_models.begin(d_kind, d_part, d_result.hurried);
    return true;
}

bool frame_receiver::read_header()
{
    d_result.header = unpack_header(d_kept.message, d_layout.n);
    if (!d_result.header)
        return false;
    d_result.status = reception::outcome::crc_failed;
    const int iterations = d_may_go_on() ? d_iterations : 0;
    begin_section(
        payload_section(d_layout, *d_result.header, d_kept.message, iterations));
    d_result.samples = d_length = d_layout.burst_length(d_part.last, d_sps);
    return true;
}

bool frame_receiver::step()
{
    if (!d_model) {
        sound();
        return false;
    }
    const bool costly =
        d_kind == model::rays && (d_reading.iterations > 0 || d_models.many_rays());
    if (costly && !d_part.is_header() && !d_may_go_on())
        return true;
    if (!d_model->step(d_reading))
        return false;

    // Of several failures the fading model's says most, having seen the whole section.
    const bool read = !d_reading.message.empty();
    if (!read)
        d_reading.guess = d_codec.guess();
    if (read || !d_kept_from || d_kind == model::fading) {
        std::swap(d_kept, d_reading);
        d_kept_from = d_kind;
    }
    if (!read) {
        ++d_failures;
        return (d_kept.too_weak && !d_models.fading_fell_short()) || !try_next_model();
    }
    if (d_part.is_header())
        return !read_header();
    d_result.status = reception::outcome::ok;
    return true;
}

double frame_receiver::evm_db()
{
    const std::size_t count = d_result.symbols.size(),
                      block = d_layout.data_places.size();
    if (count == 0)
        return 0;
    d_reference.resize(count);
    // Without a code, a good CRC means that the nearest points are the ones sent.
    if (d_result.payload.empty() || d_part.mode.code == code::none)
        constellation::of(d_part.mode.modulation)
            .slice(d_result.symbols.data(), d_reference.data(), count);
    else
        symbols_of(d_result.payload, d_part.mode, count, d_codec, d_reference);
    cf* error = d_reference.data();
    simd().add_scaled(error, error, d_result.symbols.data(), -1, count);
    const double first = count > block ? simd().energy(error, block) / block : 0;
    d_ends_clean = simd().energy(error + count - block, block) / block <
                   std::clamp(error_growth * first, clean_error, foreign_error);
    return decibels(std::clamp<double>(simd().energy(error, count) / count, 1e-12, 1e30));
}

reception& frame_receiver::finish()
{
    if (!d_model)
        sound();
    d_models.describe(d_kept_from, d_part, d_result);
    if (d_result.header) {
        reading& best = d_kept_from ? d_kept : d_reading;
        d_result.payload = std::move(best.message);
        d_result.guess = std::move(best.guess);
        d_result.symbols = std::move(best.symbols);
        d_result.iterations = best.iterations;
    }
    d_result.evm_db = evm_db();
    return d_result;
}

} // namespace gr::ddwave
