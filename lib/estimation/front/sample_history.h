// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "dsp/types.h"

#include <algorithm>

namespace gr::ddwave {

//! The part of a stream that is still needed, addressed by sample number.
class sample_history
{
public:
    //! The number of the next sample to arrive.
    std::int64_t end() const { return d_first + d_count; }

    //! Samples that are not finite, or absurdly large, become zero.
    void append(const cf* x, std::size_t count)
    {
        if (d_count + count > d_values.size())
            d_values.resize(2 * (d_count + count));
        simd().sanitize(d_values.data() + d_count, x, count);
        d_count += count;
    }

    //! Lets go of what lies before sample \p first.
    void forget_before(std::int64_t first)
    {
        const std::int64_t dead = std::min(first, end()) - d_first;
        if (8 * dead < 7 * std::int64_t(d_count))
            return; // moving the rest would cost more than it frees
        std::copy(d_values.begin() + dead, d_values.begin() + d_count, d_values.begin());
        d_first += dead;
        d_count -= dead;
    }

    //! From now on view() shows y - image conj(y) for each sample y, old or new.
    void cancel_image(cf image) { d_image = image; }

    //! From now on view() shows \p stream.
    void follow(sample_history& stream) { d_followed = &stream; }

    //! From now on view() shows the sum of the \p streams, each times its weight.
    void mix(const std::vector<sample_history*>& streams, const std::vector<cf>& weights)
    {
        d_mixed = streams;
        d_weights = weights;
    }

    //! Copies that stream from sample \p first up to \p last, and follows it no more.
    void keep(std::int64_t first, std::int64_t last)
    {
        const cf* x = view(first, last - first);
        d_values.assign(x, x + (last - first));
        d_first = first;
        d_count = d_values.size();
        d_followed = nullptr;
    }

    //! \p count samples from \p first, or zeros if not held. Valid until the next call.
    const cf* view(std::int64_t first, std::size_t count)
    {
        if (d_followed)
            return d_followed->view(first, count);
        if (!d_mixed.empty())
            return mixture(first, count);
        const cf* x = as_heard(first, count);
        if (d_image == cf(0))
            return x;
        d_corrected.resize(std::max(d_corrected.size(), count));
        simd().add_conjugate(d_corrected.data(), x, -d_image, count);
        return d_corrected.data();
    }

private:
    const cf* mixture(std::int64_t first, std::size_t count)
    {
        d_rows.clear();
        for (sample_history* stream : d_mixed)
            d_rows.push_back(stream->view(first, count));
        d_padded.resize(std::max(d_padded.size(), count));
        simd().combine(d_padded.data(), d_rows.data(), d_weights.data(), d_rows.size(),
                       count);
        simd().sanitize(d_padded.data(), d_padded.data(), count);
        return d_padded.data();
    }

    const cf* as_heard(std::int64_t first, std::size_t count)
    {
        const std::int64_t last = first + count;
        if (first >= d_first && last <= end())
            return d_values.data() + (first - d_first);
        d_padded.assign(count, 0);
        const std::int64_t from = std::max(first, d_first), to = std::min(last, end());
        if (from < to)
            std::copy_n(&d_values[from - d_first], to - from, &d_padded[from - first]);
        return d_padded.data();
    }

    sample_history* d_followed = nullptr;
    std::vector<sample_history*> d_mixed;
    std::vector<cf> d_weights;
    std::vector<const cf*> d_rows;
    samples d_values, d_padded, d_corrected;
    cf d_image = 0;
    std::int64_t d_first = 0;
    std::size_t d_count = 0;
};

} // namespace gr::ddwave
