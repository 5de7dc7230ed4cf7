// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <list>
#include <tuple>

namespace gr::ddwave {

//! Keeps the values for the last few keys. A reference lasts for \p Size further keys.
template <class Key, class Value, std::size_t Size = 6>
class recent
{
public:
    //! The value for \p key, constructed from \p args if it is not kept.
    template <class... Args>
    Value& get(const Key& key, Args&&... args)
    {
        const auto found = std::find_if(d_entries.begin(), d_entries.end(),
                                        [&](auto& e) { return e.first == key; });
        if (found != d_entries.end()) {
            d_entries.splice(d_entries.begin(), d_entries, found);
        } else {
            d_entries.emplace_front(std::piecewise_construct, std::forward_as_tuple(key),
                                    std::forward_as_tuple(std::forward<Args>(args)...));
            if (d_entries.size() > Size)
                d_entries.pop_back();
        }
        return d_entries.front().second;
    }

private:
    std::list<std::pair<Key, Value>> d_entries;
};

} // namespace gr::ddwave
