// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>
#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::ddwave {

/*!
 * \brief Taps whose gains change with time, known at evenly spaced snapshots:
 *
 *     y[q] = sum_p gain_p(q) x[q - delay_p],    gain_p(i spacing) = gains[i paths + p]
 *
 * Between snapshots a gain follows the polynomial through the nearest 16. That is good to
 * -50 dB if a Doppler cycle has four snapshots or more. Those that lie past an end are
 * predicted. The trace lasts for snapshots * spacing samples, and then starts again.
 *
 * It is immutable, and copies share their data. Bad arguments throw
 * std::invalid_argument.
 */
class DDWAVE_API tap_trace
{
public:
    /*!
     * \param delays  samples; a fraction is interpolated
     * \param gains   one row of delays.size() for each snapshot
     * \param spacing samples from one snapshot to the next
     * \param cuts    rising numbers of the snapshots that do not continue the one before
     */
    tap_trace(std::vector<double> delays,
              const std::vector<gr_complex>& gains,
              double spacing,
              std::vector<std::size_t> cuts = {});

    const std::vector<double>& delays() const { return d_delays; }
    double spacing() const { return d_spacing; }
    std::size_t snapshots() const { return d_snapshots; }

    //! The samples before it starts again.
    std::int64_t length() const { return d_length; }

    //! Writes the gain of tap \p p at q = first to first + count, for first >= 0.
    void
    gains(std::size_t p, std::int64_t first, gr_complex* out, std::size_t count) const;

private:
    std::vector<double> d_delays;
    double d_spacing;
    std::size_t d_snapshots;
    std::int64_t d_length;
    struct pieces;
    std::shared_ptr<const pieces> d_pieces;
};

} // namespace gr::ddwave
