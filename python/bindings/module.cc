// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, m)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    gr::ddwave::bindings::bind_kernels(m);
    gr::ddwave::bindings::bind_pilots(m);
    gr::ddwave::bindings::bind_blocks(m);
    gr::ddwave::bindings::bind_link(m);
    gr::ddwave::bindings::bind_traces(m);
    gr::ddwave::bindings::bind_loops(m);
    gr::ddwave::bindings::bind_failures(m);
}
