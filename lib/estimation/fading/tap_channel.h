// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::ddwave {

//! No tap lies more symbols than this from the path that was detected. It is less than
//! the shortest preamble, so no tap hears a burst that the detector could have found.
constexpr int max_lag = 480;

//! Symbols heard after a frame's last. With more, a stream that ends with its last burst
//! could keep that one waiting, if its strongest path is late.
constexpr int heard_after = 2;

//! Values for each symbol of a frame, with zeros on both sides for any tap to read.
template <class T>
class padded
{
public:
    static constexpr int margin = 1024;

    void reset(std::size_t length)
    {
        d_values.resize(length + 2 * margin);
        std::memset(static_cast<void*>(d_values.data()), 0, d_values.size() * sizeof(T));
    }

    //! Makes room, and clears nothing.
    void resize(std::size_t length)
    {
        d_values.resize(std::max(d_values.size(), length + 2 * margin));
    }
    T* data() { return d_values.data() + margin; }
    const T* data() const { return d_values.data() + margin; }

private:
    volk::vector<T> d_values;
};

//! The soft symbols that were sent, in time, from the preamble's first symbol on.
struct soft_frame {
    padded<cf> mean;
    padded<float> variance;
    std::size_t known = 0;  //!< this many symbols at the start are known exactly
    std::size_t length = 0; //!< of the frame, or of as much of it as is being read

    //! The share of an error of the taps that the means took on, when they were found
    //! through those taps.
    float following = 0;
};

/*!
 * \brief A burst and its channel, as taps whose gains change with every symbol:
 *
 *     heard[q] = sum_i tap_i[q] sent[q - lags[i]] + noise of power noise[q]
 *
 * for q from 0 to the soft frame's length plus heard_after. Sent symbols have unit power.
 */
class tap_channel
{
public:
    virtual ~tap_channel() = default;

    //! Improves what the other functions return, which is undefined before.
    virtual void learn(const soft_frame& sent) = 0;

    virtual const cf* heard() const = 0;

    //! It includes interference, and the error of the taps themselves.
    virtual const float* noise() const = 0;

    //! The SNR that \p count symbols would have through taps that were known exactly, or
    //! more. It is infinite if the channel cannot tell.
    virtual double best_snr(std::size_t /*first*/, std::size_t /*count*/) const
    {
        return INFINITY;
    }

    //! In rising order, and never empty.
    virtual const std::vector<int>& lags() const = 0;

    //! Writes tap_i[first + k] to out[i * stride + k], for k below \p count.
    virtual void
    taps(std::size_t first, std::size_t count, cf* out, std::size_t stride) const = 0;
};

//! The same burst on one or more antennas, whose noises are independent.
using tap_channels = std::vector<tap_channel*>;

} // namespace gr::ddwave
