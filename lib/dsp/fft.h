// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <gnuradio/ddwave/api.h>

#include <memory>

struct fftwf_plan_s;

namespace gr::ddwave {

enum class direction { forward, backward };

//! A quick plan is made at once and is the same in every process; a tuned one is timed.
enum class planning { quick, tuned };

//! \p rows interleaved, unscaled DFTs: element j of row r lies at j * rows + r.
class DDWAVE_API fft
{
public:
    fft(int length, int rows, direction sign, planning effort);

    //! The arrays must not overlap. They need no alignment, and it changes no bit.
    void operator()(const cf* in, cf* out);

private:
    std::shared_ptr<fftwf_plan_s> d_plan;
    std::size_t d_size;
    samples d_in, d_out; // stand in for arrays that the plan cannot use
};

//! The backward transform of the same layout, in place and in double precision.
void backward_fft(std::vector<cd>& values, int length, int rows);

} // namespace gr::ddwave
