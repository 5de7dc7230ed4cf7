// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/path.h>
#include <gnuradio/gr_complex.h>

#include <cstdint>

namespace gr::ddwave {

/*!
 * \brief The basis B that diagonalizes every channel on the lattice L(d, beta).
 *
 * If all paths lie on that grid of delays and Dopplers, the channel only multiplies each
 * symbol by a gain. d is the grid's step in delay. beta is its shear: the Doppler, in
 * bins of 1/n cycles per sample, by which each column lies above the one before.
 *
 * A block has n = d M samples. Symbol k = m d + rho becomes
 *
 *     x[j d + rho] = c(j) / sqrt(M) * sum_m gamma[k] s[k] exp(-2 pi i j m / M)
 *     c(j)         = exp(i pi beta j (j - M) / M)
 *     L(d, beta)   = { (t d, t beta + u M) }    (samples, bins of 1/n)
 *
 * The same formula at j < 0 is the prefix, which is the usual cyclic one for whole beta.
 *
 * otfs() and afdm() follow their papers instead: the DFT is the inverse one, and
 * c(j) = exp(i pi beta j^2 / M). The lattice is the same.
 *
 * Bad arguments throw std::invalid_argument.
 */
class DDWAVE_API waveform
{
public:
    static constexpr int max_n = 65536;

    //! \param gamma a complex factor of modulus 1 for each symbol; empty for all ones
    explicit waveform(int n,
                      int d = 1,
                      double beta = 0,
                      std::vector<std::complex<double>> gamma = {});

    //! x[j n_delay + l] = sum_k s[k n_delay + l] exp(2 pi i j k / n_doppler), scaled
    static waveform otfs(int n_delay, int n_doppler);

    //! x[q] = sum_m s[m] exp(2 pi i (c1 q^2 + c2 m^2 + m q / n)) / sqrt(n)
    static waveform afdm(int n, double c1, double c2 = 0);

    //! Whose formula gives the samples.
    enum class family { lattice, otfs, afdm };
    family kind() const { return d_kind; }
    bool inverse() const { return d_kind != family::lattice; } //!< of the DFT
    double c1() const { return d_c1; }                         //!< 0 unless AFDM
    double c2() const { return d_c2; }                         //!< 0 unless AFDM

    int n() const { return d_n; }
    int d() const { return d_d; }
    int m() const { return d_n / d_d; } //!< M, the FFT length
    double beta() const { return d_beta; }

    //! Empty when every factor is 1.
    const std::vector<std::complex<double>>& gamma() const { return d_gamma; }

    //! What multiplies the symbols: gamma, or AFDM's exp(2 pi i c2 m^2). Empty if all 1.
    std::vector<std::complex<double>> phases() const;

    //! c(j), for any whole j.
    std::complex<double> chirp(std::int64_t j) const;

    //! x = B s for \p blocks blocks of n. The arrays must not overlap.
    void modulate(const gr_complex* s, gr_complex* x, std::size_t blocks = 1) const;

    //! s = B^H y for \p blocks blocks of n. The arrays must not overlap.
    void demodulate(const gr_complex* y, gr_complex* s, std::size_t blocks = 1) const;

    //! The diagonal of B^H H B for a block whose body starts at stream sample \p start.
    std::vector<std::complex<double>> gains(const std::vector<path>& paths,
                                            std::int64_t start = 0) const;

    //! The share of the energy of B^H H B off its diagonal. No offset is removed.
    double leakage(const std::vector<path>& paths, std::int64_t start = 0) const;

private:
    int d_n;
    int d_d;
    double d_beta;
    std::vector<std::complex<double>> d_gamma;
    family d_kind = family::lattice;
    double d_c1 = 0, d_c2 = 0;
};

} // namespace gr::ddwave
