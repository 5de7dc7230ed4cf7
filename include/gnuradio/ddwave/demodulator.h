// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/pilots.h>
#include <gnuradio/ddwave/waveform.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::ddwave {

/*!
 * \brief Vectors of n samples in, vectors of n equalized symbols out.
 *
 * It is told the paths, and assumes that its first vector is the first block through the
 * channel, with none lost since; otherwise the Doppler phases are wrong. It removes the
 * paths' common delay and Doppler and applies one tap to each symbol: zero-forcing when
 * noise_voltage is 0, MMSE otherwise. It warns once if the paths make the symbols
 * interfere, or are longer than the prefix.
 *
 * Tags "paths" and "noise_voltage", such as an estimator's, hold from their vector on,
 * and the paths' time counts from that vector's prefix. A tag "sample_number" says how
 * many samples went through the channel before that prefix.
 *
 * Outputs 1 and 2, if connected, give the symbols z before equalization and their gains
 * g. One tap makes conj(g) z / (|g|^2 + noise_voltage^2) of them.
 *
 * Message ports "paths" and "noise_voltage" act as the setters; a bad message is logged
 * and dropped.
 */
class DDWAVE_API demodulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<demodulator>;

    /*!
     * \param wave          the modulator's waveform
     * \param cp_len        the prefix, in samples
     * \param paths         the channel's paths, or none if tags will bring them
     * \param noise_voltage the channel's, for symbols of unit power
     * \param iterations    the most conjugate-gradient steps towards full LMMSE
     * \param start         the first sample's index in the stream, as for the channel
     * \param detector      "one-tap", "cg", "lmmse" or "ep". If empty, one tap without
     * iterations and "cg" with them. For "cg" and "ep", 0 iterations mean 100 and 10.
     * \param modulation    of the data, for "ep"
     * \param known         symbols that it need not solve for, and gives as they were
     * sent
     */
    static sptr make(const waveform& wave,
                     int cp_len,
                     const std::vector<path>& paths,
                     double noise_voltage = 0,
                     int iterations = 0,
                     std::int64_t start = 0,
                     const std::string& detector = "",
                     const std::string& modulation = "qpsk",
                     const std::optional<pilots>& known = {});

    //! n cannot change.
    virtual void set_waveform(const waveform& wave) = 0;
    virtual void set_paths(const std::vector<path>& paths) = 0;
    virtual std::vector<path> paths() const = 0;
    virtual void set_noise_voltage(double noise_voltage) = 0;
    virtual double noise_voltage() const = 0;
    virtual void set_iterations(int iterations) = 0;
    virtual int iterations() const = 0;

    //! The share of the power that one tap leaves as interference in the first block.
    virtual double leakage() const = 0;

    virtual void set_pilots(const std::optional<pilots>& known) = 0;
};

} // namespace gr::ddwave
