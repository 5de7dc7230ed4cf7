// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/link.h>

#include <string_view>

namespace gr::ddwave {

//! Calls put(key, value) for each entry of a burst's metadata. A value is a bool, a
//! double, a std::int64_t, a std::string_view, some doubles or the paths.
//! For one receiver, a key always comes at the same place.
template <class Put>
void list_metadata(const reception& r, int n, Put put)
{
    constexpr std::string_view outcomes[] = { "ok", "header_failed", "crc_failed" };
    constexpr std::string_view models[] = { "rays", "fading", "taps" };
    put("status", outcomes[int(r.status)]);
    put("position", r.position);
    put("snr_db", r.snr_db);
    put("frequency_offset", r.frequency_offset);
    put("paths", r.paths);
    put("model", models[int(r.model)]);
    put("delay_spread", r.delay_spread);
    put("doppler_spread", r.doppler_spread);
    put("image_db", r.image_db);
    put("notched", r.notched);
    if (!r.antenna_snr_db.empty()) {
        put("antenna_snr_db", r.antenna_snr_db);
        put("combined_snr_db", r.combined_snr_db);
    }
    put("measured", r.measured);
    put("n", std::int64_t(n));
    if (!r.header)
        return;
    put("d", std::int64_t(r.header->d));
    put("beta", r.header->beta);
    put("modulation", std::string_view(name_of(r.header->modulation)));
    put("code", std::string_view(name_of(r.header->code)));
    put("sequence", std::int64_t(r.header->sequence));
    put("samples", r.samples);
    put("clock_offset_ppm", r.clock_offset_ppm);
    put("evm_db", r.evm_db);
    put("leakage", r.leakage);
    put("iterations", std::int64_t(r.iterations));
    put("iteration_limit", std::int64_t(r.iteration_limit));
    put("length", std::int64_t(r.header->length));
    if (!r.measured)
        return;
    put("raw_errors", r.raw_errors);
    put("raw_bits", r.raw_bits);
}

} // namespace gr::ddwave
