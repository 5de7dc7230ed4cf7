// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/modes.h>
#include <gnuradio/ddwave/waveform.h>

#include <limits>
#include <optional>

namespace gr::ddwave {

//! What a burst's header says.
struct frame_header {
    int d = 1;
    double beta = 0;
    ddwave::modulation modulation = modulation::qpsk;
    ddwave::code code = code::rate_1_2;
    int length = 1; //!< payload bytes
    std::uint16_t sequence = 0;
};

//! All that the receiver learned from one burst. Time is in symbols unless stated.
struct reception {
    enum class outcome { ok, header_failed, crc_failed };
    enum class channel { rays, fading, taps };

    outcome status = outcome::header_failed;
    std::optional<frame_header> header;
    std::vector<std::uint8_t> payload; //!< empty unless ok
    std::vector<std::uint8_t> guess;   //!< what the decoder made of a payload that failed
    std::vector<gr_complex> symbols;   //!< the payload's, equalized, without pilots

    std::int64_t position = 0;   //!< the burst's first sample, by its strongest path
    std::int64_t samples = 0;    //!< the burst's length; 0 without a header
    double snr_db = 0;           //!< in one symbol rate of bandwidth
    double frequency_offset = 0; //!< of the strongest path, cycles per symbol
    double clock_offset_ppm = 0; //!< positive when the receiver's clock is the faster
    double evm_db = 0;           //!< against the sent symbols if ok, else the nearest
    double leakage = 0;          //!< share of the power that one tap leaves
    int iterations = 0;          //!< the most that a payload block took
    int iteration_limit = 0;     //!< the most that it was allowed

    //! Strongest first. Delays count from the earliest, Dopplers from the strongest.
    std::vector<path> paths;

    channel model = channel::rays; //!< the one that read the burst
    double delay_spread = 0;       //!< root mean square
    double doppler_spread = 0;     //!< root mean square, cycles per symbol
    bool hurried = false;          //!< a live receiver had no time for all its tries

    //! True if the symbols, SNR, offsets, EVM, leakage and spreads come from a fit to the
    //! whole burst. Otherwise they are what the decoder had when it stopped.
    bool measured = false;
    std::int64_t raw_errors = 0,
                 raw_bits = 0; //!< of the measured symbols, before the code

    //! The receiver's IQ image that was taken out, beside the signal; -infinity if none.
    double image_db = -std::numeric_limits<double>::infinity();

    //! With several antennas: the SNR at each, of which snr_db is the best, and that of
    //! all together. The paths are then those of a weighted sum of the antennas.
    std::vector<double> antenna_snr_db;
    double combined_snr_db = 0;

    //! The share of the band that was cut out, with the narrow signals that lay there.
    double notched = 0;
};

/*!
 * \brief The settings of a packet link: bytes in, a burst of samples out, and back.
 *
 * A receiver uses only n, cp_len and sps; each burst's header carries the rest.
 * Bad arguments throw std::invalid_argument.
 */
class DDWAVE_API link
{
public:
    static constexpr int max_payload = 8192; //!< bytes
    static constexpr int max_threads = 256;
    static constexpr int max_antennas = 4;

    /*!
     * \param wave       n from 64 to 4096, |beta| below 32768, no gamma
     * \param cp_len     symbols, at least the channel's delay spread
     * \param modulation of the payload
     * \param code       of the payload
     * \param sps        samples per symbol, 2 to 16
     */
    link(const waveform& wave,
         int cp_len,
         ddwave::modulation modulation = modulation::qpsk,
         ddwave::code code = code::rate_1_2,
         int sps = 2);

    const waveform& wave() const { return d_wave; }
    int cp_len() const { return d_cp_len; }
    ddwave::modulation modulation() const { return d_modulation; }
    ddwave::code code() const { return d_code; }
    int sps() const { return d_sps; }

    //! The samples in a burst that carries \p length bytes.
    std::size_t burst_length(std::size_t length) const;

    //! One burst, for 1 to max_payload bytes.
    std::vector<gr_complex> encode(const std::vector<std::uint8_t>& payload,
                                   std::uint16_t sequence = 0) const;

    //! Every burst found in the samples, in order, failed ones too.
    //! \param iterations the most for one payload block; 0 keeps to one tap
    //! \param threads    that work on slow bursts side by side; it changes no result
    //! \param measure    each burst whose payload is known: see reception::measured
    std::vector<reception> decode(const gr_complex* samples,
                                  std::size_t count,
                                  int iterations = 16,
                                  int threads = 1,
                                  bool measure = false) const;

    //! The same, in \p count samples from each of some antennas that share an oscillator.
    std::vector<reception> decode(const std::vector<const gr_complex*>& antennas,
                                  std::size_t count,
                                  int iterations = 16,
                                  int threads = 1,
                                  bool measure = false) const;

private:
    waveform d_wave;
    int d_cp_len;
    ddwave::modulation d_modulation;
    ddwave::code d_code;
    int d_sps;
};

} // namespace gr::ddwave
