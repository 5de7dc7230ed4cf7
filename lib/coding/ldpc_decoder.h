// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_graph.h"

#include <volk/volk_alloc.hh>

namespace gr::ddwave {

//! Layered min-sum decoding of one code block, which stops as soon as all checks hold.
class ldpc_decoder
{
public:
    //! Within 0.1 dB of sum-product decoding with 100.
    static constexpr int usual_iterations = 40;

    explicit ldpc_decoder(const ldpc_graph& graph);

    /*!
     * \param word    the LLR of each bit in the graph's columns
     * \param fillers the first and last bits that are known to be zero, the last left out
     * \param message receives the bits before the fillers, one a byte
     * \param gained  receives what the checks add to each LLR, in steps of 1 /
     * ldpc_unit
     */
    void operator()(const float* word,
                    std::pair<int, int> fillers,
                    std::uint8_t* message,
                    std::int16_t* gained,
                    int most_iterations = usual_iterations) const;

private:
    int d_z, d_stride; // of a row of messages: z in whole registers
    std::vector<int> d_degrees;
    std::vector<ldpc_layers::edge> d_edges;
    std::vector<int> d_resting_shift; // of each column, between iterations
};

} // namespace gr::ddwave
