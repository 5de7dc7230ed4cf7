// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "dsp/require.h"

#include <algorithm>

#if __has_include(<spdlog/fmt/ranges.h>) // where fmt::join is, since fmt 11
#include <spdlog/fmt/ranges.h>
#endif

namespace gr::ddwave {
namespace {

using pmt::pmt_t;

pmt_t unnamed(const pmt_t& message)
{
    const bool named = pmt::is_pair(message) && pmt::is_symbol(pmt::car(message));
    return named ? pmt::cdr(message) : message;
}

void expect(bool holds, const pmt_t& message, const std::string& what)
{
    if (!holds)
        throw std::invalid_argument(fmt::format("{}, not {}", what, describe(message)));
}

//! The first max_paths + 1 items of a vector, tuple, list or vector of reals.
std::vector<pmt_t> items_of(pmt_t message, const char* rule)
{
    std::vector<pmt_t> items;
    const bool reals = pmt::is_f64vector(message) || pmt::is_f32vector(message);
    if (reals || pmt::is_vector(message) || pmt::is_tuple(message)) {
        for (std::size_t i = 0; i < std::min(pmt::length(message), max_paths + 1); ++i)
            items.push_back(pmt::is_vector(message)  ? pmt::vector_ref(message, i)
                            : pmt::is_tuple(message) ? pmt::tuple_ref(message, i)
                            : pmt::is_f64vector(message)
                                ? pmt::from_double(pmt::f64vector_ref(message, i))
                                : pmt::from_double(pmt::f32vector_ref(message, i)));
        return items;
    }
    for (; pmt::is_pair(message) && items.size() <= max_paths;
         message = pmt::cdr(message))
        items.push_back(pmt::car(message));
    expect(pmt::is_null(message) || items.size() > max_paths, message, rule);
    return items;
}

void check_keys(pmt_t mapping, std::initializer_list<std::string_view> known)
{
    for (; pmt::is_pair(mapping); mapping = pmt::cdr(mapping)) {
        const std::string key = pmt::symbol_to_string(pmt::caar(mapping));
        require(std::count(known.begin(), known.end(), key) > 0,
                "the key '{}' is unknown; choose from {}", key, fmt::join(known, ", "));
    }
}

std::complex<double> read_gain(const pmt_t& message)
{
    return pmt::is_complex(message) ? pmt::to_complex(message)
                                    : read_real(message, "gain");
}

path read_path(const pmt_t& message)
{
    constexpr auto rule = "a path must be (delay, doppler) or (delay, doppler, gain)";
    if (message && pmt::is_tuple(message) &&
        pmt::length(message) == 3) { // as tags have it
        const pmt_t delay = pmt::tuple_ref(message, 0),
                    doppler = pmt::tuple_ref(message, 1),
                    gain = pmt::tuple_ref(message, 2);
        if (delay->is_real() && doppler->is_real() && gain->is_complex())
            return { pmt::to_double(delay), pmt::to_double(doppler),
                     pmt::to_complex(gain) };
    }
    if (is_mapping(message)) {
        check_keys(message, { "delay", "doppler", "gain" });
        const auto field = [&](const char* key, const pmt_t& otherwise) {
            return pmt::dict_ref(message, pmt::mp(key), otherwise);
        };
        return { read_real(field("delay", pmt::PMT_NIL), "delay"),
                 read_real(field("doppler", pmt::PMT_NIL), "doppler"),
                 read_gain(field("gain", pmt::from_long(1))) };
    }
    const auto fields = items_of(message, rule);
    expect(fields.size() == 2 || fields.size() == 3, message, rule);
    return { read_real(fields[0], "delay"), read_real(fields[1], "doppler"),
             fields.size() == 3 ? read_gain(fields[2]) : 1 };
}

int read_whole(const pmt_t& message, const char* name)
{
    const double value = read_real(message, name);
    require(value == std::floor(value) && std::abs(value) < 1e9,
            "{}={} must be a whole number", name, value);
    return int(value);
}

} // namespace

std::string describe(const pmt_t& message)
{
    constexpr std::size_t longest = 60;
    if (!message)
        return "nothing";
    if (pmt::is_uniform_vector(message))
        return fmt::format("a uniform vector of {} items", pmt::length(message));
    const std::string text = pmt::write_string(message);
    return text.size() > longest ? text.substr(0, longest) + "..." : text;
}

bool is_mapping(const pmt_t& message)
{
    pmt_t rest = message;
    for (; pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (!pmt::is_pair(pmt::car(rest)) || !pmt::is_symbol(pmt::caar(rest)))
            return false;
    return pmt::is_null(rest);
}

double read_real(const pmt_t& message, const char* name)
{
    const pmt_t value = unnamed(message);
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    if (!pmt::is_real(value) && !pmt::is_integer(value))
        expect(false, value, fmt::format("{} must be a real number", name));
    return pmt::to_double(value);
}

std::vector<path> read_paths(const pmt_t& message)
{
    std::vector<path> paths;
    for (const pmt_t& item : items_of(unnamed(message), "paths must be a list of paths"))
        paths.push_back(read_path(item));
    check_paths(paths);
    return paths;
}

link read_link(const pmt_t& message, const link& now)
{
    const pmt_t fields = unnamed(message);
    const auto has = [&](const char* key) {
        return pmt::dict_has_key(fields, pmt::mp(key));
    };
    const auto field = [&](const char* key, const pmt_t& otherwise) {
        return pmt::dict_ref(fields, pmt::mp(key), otherwise);
    };
    const auto word = [&](const char* key, const char* otherwise) {
        const pmt_t value = field(key, pmt::mp(otherwise));
        return pmt::is_symbol(value) ? pmt::symbol_to_string(value) : describe(value);
    };
    expect(is_mapping(fields) &&
               (has("d") || has("beta") || has("modulation") || has("code")),
           fields, "a waveform must be a dict with d, beta, modulation or code");
    // A report or a design has all three, and more keys besides.
    if (!(has("n") && has("d") && has("beta")))
        check_keys(fields, { "n", "d", "beta", "modulation", "code" });

    const waveform wave =
        has("d") || has("beta")
            ? waveform(read_whole(field("n", pmt::from_long(now.wave().n())), "n"),
                       read_whole(field("d", pmt::from_long(1)), "d"),
                       read_real(field("beta", pmt::from_long(0)), "beta"))
            : now.wave();
    const link next(wave, now.cp_len(),
                    parse_modulation(word("modulation", name_of(now.modulation()))),
                    parse_code(word("code", name_of(now.code()))), now.sps());
    check_same_frame(next, now);
    return next;
}

void check_same_frame(const link& next, const link& now)
{
    const auto frame = [](const link& l) {
        return fmt::format("n={}, cp_len={}, sps={}", l.wave().n(), l.cp_len(), l.sps());
    };
    require(frame(next) == frame(now), "a receiver cannot follow a change from {} to {}",
            frame(now), frame(next));
}

radio_time radio_time::operator+(double later) const
{
    const double whole = std::floor(fraction + later);
    return { seconds + std::int64_t(whole), fraction + later - whole };
}

double radio_time::operator-(const radio_time& earlier) const
{
    return (seconds - earlier.seconds) + (fraction - earlier.fraction);
}

radio_time read_time(const pmt_t& message, const char* name)
{
    const auto rule = fmt::format("{} must be (whole seconds, fraction)", name);
    const bool dotted = pmt::is_pair(message) && pmt::is_number(pmt::cdr(message));
    const auto parts = dotted ? std::vector{ pmt::car(message), pmt::cdr(message) }
                              : items_of(message, rule.c_str());
    expect(parts.size() == 2, message, rule);
    const double seconds = read_real(parts[0], name),
                 fraction = read_real(parts[1], name);
    expect(seconds >= 0 && seconds < 1e15 && seconds == std::floor(seconds) &&
               std::abs(fraction) < 1e15,
           message, rule);
    return radio_time{ std::int64_t(seconds), 0 } + fraction;
}

pmt_t write_time(radio_time time)
{
    if (time.seconds < 0)
        time = { 0, 0 };
    return pmt::make_tuple(pmt::from_uint64(time.seconds),
                           pmt::from_double(time.fraction));
}

pmt_t write_paths(const std::vector<path>& paths)
{
    const pmt_t message = pmt::make_vector(paths.size(), pmt::PMT_NIL);
    for (std::size_t p = 0; p < paths.size(); ++p)
        pmt::vector_set(message, p,
                        pmt::make_tuple(pmt::from_double(paths[p].delay),
                                        pmt::from_double(paths[p].doppler),
                                        pmt::from_complex(paths[p].gain)));
    return message;
}

} // namespace gr::ddwave
