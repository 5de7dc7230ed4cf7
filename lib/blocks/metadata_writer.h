// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages.h"
#include "link/metadata.h"

#include <variant>

namespace gr::ddwave {

//! Makes the dictionaries of one receiver's bursts. An entry that has not changed is
//! shared with the last, since making and freeing them all costs a tenth of a packet.
class metadata_writer
{
public:
    pmt::pmt_t operator()(const reception& r, int n)
    {
        pmt::pmt_t meta = pmt::make_dict();
        std::size_t place = 0;
        list_metadata(r, n, [&](const char* key, const auto& value) {
            if (place == d_entries.size())
                d_entries.push_back({ pmt::mp(key), nullptr, {} });
            meta = pmt::dcons(pair_for(d_entries[place++], value), meta);
        });
        return meta;
    }

private:
    struct entry {
        pmt::pmt_t key, pair;
        std::variant<std::monostate, bool, double, std::int64_t, std::string_view> value;
    };

    static pmt::pmt_t as_pmt(bool value) { return pmt::from_bool(value); }
    static pmt::pmt_t as_pmt(double value) { return pmt::from_double(value); }
    static pmt::pmt_t as_pmt(std::int64_t value) { return pmt::from_long(value); }
    static pmt::pmt_t as_pmt(std::string_view name) { return pmt::mp(std::string(name)); }

    template <class Scalar>
    static pmt::pmt_t pair_for(entry& last, Scalar value)
    {
        if (const Scalar* same = std::get_if<Scalar>(&last.value);
            !same || *same != value)
            last.value = value, last.pair = pmt::cons(last.key, as_pmt(value));
        return last.pair;
    }

    static pmt::pmt_t pair_for(entry& last, const std::vector<double>& values)
    {
        return pmt::cons(last.key, pmt::init_f64vector(values.size(), values));
    }

    static pmt::pmt_t pair_for(entry& last, const std::vector<path>& paths)
    {
        return pmt::cons(last.key, write_paths(paths));
    }

    std::vector<entry> d_entries; // in the order of list_metadata()
};

} // namespace gr::ddwave
