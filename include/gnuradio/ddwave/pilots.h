// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>
#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::ddwave {

/*!
 * \brief What a receiver knows of each block beforehand. A block is values + data.
 *
 * A place with no data is known: a pilot, or a guard if its value is 0. A place with both
 * holds a superimposed pilot. Bad arguments throw std::invalid_argument.
 */
class DDWAVE_API pilots
{
public:
    //! \param values one for each of a block's n symbols
    //! \param data   true where a data symbol of unit power is added to that
    pilots(std::vector<gr_complex> values, const std::vector<bool>& data);

    int n() const { return d_values.size(); }
    const std::vector<gr_complex>& values() const { return d_values; }
    const std::vector<int>& data_places() const { return d_data; }
    const std::vector<int>& known_places() const { return d_known; } //!< all the others

    //! True if any pilot lies on top of data.
    bool superimposed() const { return d_superimposed; }

    //! Makes a block of n from as many \p data symbols as there are data places.
    void insert(const gr_complex* data, gr_complex* block) const;

    //! The reverse.
    void extract(const gr_complex* block, gr_complex* data) const;

    //! Throws unless the pilots are for blocks of \p n.
    void check_length(int n) const;

private:
    std::vector<gr_complex> d_values;
    std::vector<int> d_data, d_known;
    bool d_superimposed = false;
};

} // namespace gr::ddwave
