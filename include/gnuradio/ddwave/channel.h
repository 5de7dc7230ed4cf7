// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/path.h>
#include <gnuradio/ddwave/trace.h>

namespace gr::ddwave {

/*!
 * \brief y[q] = sum_p gain_p exp(2 pi i doppler_p (q - delay_p)) x[q - delay_p] + noise.
 *
 * q is a sample's index in the stream. The block adds no delay of its own. A fractional
 * delay below 8 samples looks ahead, so up to 8 outputs wait for more input or for the
 * end of the stream. Message ports "paths" and "noise_voltage" act as the setters; a bad
 * message is logged and dropped.
 *
 * A trace may stand in for the paths. At its end it starts again: the block logs a
 * warning the first time, and tags that sample "trace_restart" each time, with the count.
 */
class DDWAVE_API channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel>;

    /*!
     * \param paths         1 to max_paths of them
     * \param noise_voltage the noise power is its square
     * \param seed          the noise is a function of the seed and q alone
     * \param start         the first sample's index; Doppler phases count from it
     * \param length_tag    if not empty, a burst with this tag does not wait for the next
     * \param doppler_rate  cycles per sample squared; multiplies y by exp(i pi rate q^2)
     */
    static sptr make(const std::vector<path>& paths,
                     double noise_voltage = 0,
                     std::uint64_t seed = 0,
                     std::int64_t start = 0,
                     const std::string& length_tag = "",
                     double doppler_rate = 0);

    //! The same for a trace, whose first snapshot lies at q = 0.
    static sptr replay(const tap_trace& trace,
                       double noise_voltage = 0,
                       std::uint64_t seed = 0,
                       std::int64_t start = 0,
                       const std::string& length_tag = "",
                       double doppler_rate = 0);

    virtual void set_paths(const std::vector<path>& paths) = 0;
    virtual std::vector<path> paths() const = 0; //!< empty for a trace
    virtual void set_noise_voltage(double noise_voltage) = 0;
    virtual double noise_voltage() const = 0;
    virtual void set_trace(const tap_trace& trace) = 0;
    virtual void set_doppler_rate(double doppler_rate) = 0;
    virtual double doppler_rate() const = 0;

    /*!
     * Makes each path stretch time, as motion does in sound: its delay shrinks by doppler
     * / \p carrier with each sample, from the start of the stream or of each tagged
     * burst. The carrier is in cycles per sample. Call it before the first sample.
     */
    virtual void set_carrier(double carrier) = 0;
};

} // namespace gr::ddwave
