// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <optional>
#include <vector>

namespace gr::ddwave {

/*!
 * \brief Finds a preamble whose power is spread over so many paths that none stands out.
 *
 * Every path adds its power, in one phase, to the correlation of the phase steps. So that
 * correlation is summed over neighbouring delays, for steps of several lengths. Where it
 * is high, the power at each frequency, summed over those delays, must confirm it.
 */
class spread_search
{
public:
    static constexpr int known = 512;        //!< symbols of the preamble that are sought
    static constexpr int window = 2 * known; //!< symbols in which they are sought

    struct find {
        int start;        //!< on the strongest path; at most `known`
        double frequency; //!< cycles a symbol
    };

    explicit spread_search(const cf* preamble);

    //! Takes a window of symbols of modulus 1, for each of the \p antennas. The other
    //! members speak of that window, and need it to stay as it is.
    //! \param follows its first half was the second of the last call
    void listen(const cf* phases, int antennas, bool follows);

    //! The size of the mean phase step over \p length symbols, up to 6. In noise it is
    //! the same for any number of antennas.
    float colour(int length) const;

    //! \param later if given, the same half a symbol later, which spares some work
    std::optional<find> find_preamble(const cf* later);

    //! Like the first step of that. It is true for a strong preamble, and seldom without.
    bool may_hold();

private:
    void sum_steps(const cf* phases, int first, samples& sums);
    //! Its first and last delay.
    std::optional<std::pair<int, int>> candidate(const samples& sums, float threshold);
    void whiten(const cf* phases, cf* white);
    std::optional<find> confirm(int first, int last);

    const cf *d_preamble, *d_phases = nullptr;
    int d_antennas = 1;
    fft d_short_forward, d_short_backward, d_forward, d_backward;
    samples d_piles, d_spectra, d_a, d_b, d_white;
    samples d_sums, d_white_sums; // [length][group]
    std::vector<float> d_powers;  // [delay][bin]
};

} // namespace gr::ddwave
