// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"

#include <vector>

namespace gr::ddwave {

/*!
 * \brief The parity checks of one code block of 3GPP TS 38.212, 5.3.2.
 *
 * Bits come in columns of z, and checks in rows of z. An edge puts bit (i + shift) mod z
 * of its column into check i of its row. The first four rows are the core; each later row
 * adds one column of parity, so a higher rate simply uses fewer rows.
 */
class ldpc_graph
{
public:
    static constexpr int core_rows = 4;
    static constexpr int punctured_columns = 2; //!< the first, which are never sent

    struct edge {
        int column, shift;
    };

    //! The smallest lifting of base \p graph, 1 or 2, that holds \p bits. Clause 5.2.2.
    //! \param total_bits of the message that those are a segment of
    ldpc_graph(int graph, int bits, int total_bits);

    int z() const { return d_z; }
    int message_columns() const { return d_message_columns; }
    int columns() const { return d_message_columns + d_rows.size(); }
    const std::vector<std::vector<edge>>& rows() const { return d_rows; }

    //! Drops the rows whose parity lies wholly beyond the first \p bits of the word.
    void keep(int bits);

    //! Writes the parity columns of \p word after its message columns. Bits are one a
    //! byte.
    void encode(std::uint8_t* word) const;

private:
    void add(std::uint8_t* sum, const std::uint8_t* column, int shift) const;

    int d_z = 0, d_message_columns;
    std::vector<std::vector<edge>> d_rows;
};

} // namespace gr::ddwave
