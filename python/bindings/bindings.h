// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ddwave/waveform.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace gr::ddwave::bindings {

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class Block, class... Bases>
using block_class =
    py::class_<Block, Bases..., block, basic_block, std::shared_ptr<Block>>;

using without_gil = py::call_guard<py::gil_scoped_release>;

//! An array as large as \p like, not yet filled.
template <class T>
array<T> shaped(const py::array& like)
{
    return array<T>(std::vector<py::ssize_t>(like.shape(), like.shape() + like.ndim()));
}

template <class Vector>
auto copied(const Vector& values)
{
    return array<typename Vector::value_type>(values.size(), values.data());
}

//! The number of blocks in an array whose last axis must be n.
inline std::size_t count_blocks(const py::array& values, int n)
{
    if (values.ndim() == 0 || values.shape(values.ndim() - 1) != n)
        throw py::value_error(
            py::str("the array has shape {}; its last axis must be n={}")
                .format(values.attr("shape"), n)
                .cast<std::string>());
    return values.size() / n;
}

//! Runs \p body while other Python threads go on.
template <class Body>
auto unlocked(Body body)
{
    const py::gil_scoped_release release;
    return body();
}

//! An argument that takes 64.0 too, and whose error gives its name.
struct whole {
    py::object given;

    template <class T = int>
    T as(const char* name) const
    {
        const py::object number =
            py::module_::import("gnuradio.ddwave._checks")
                .attr("whole")(name, given, std::numeric_limits<T>::digits);
        if (std::is_unsigned_v<T> && number < py::int_(0))
            throw py::value_error(py::str("{}={} must not be negative")
                                      .format(name, number)
                                      .cast<std::string>());
        return number.cast<T>();
    }
};

template <class Block>
void set_iterations(Block& block, const whole& iterations)
{
    const int count = iterations.as("iterations");
    unlocked([&] { block.set_iterations(count); });
}

void bind_kernels(py::module_& m);
void bind_pilots(py::module_& m);
void bind_blocks(py::module_& m);
void bind_traces(py::module_& m); // after the blocks
void bind_failures(py::module_& m);
void bind_link(py::module_& m);
void bind_loops(py::module_& m); // in bench/

} // namespace gr::ddwave::bindings

namespace pybind11::detail {

template <>
struct type_caster<gr::ddwave::bindings::whole> {
    PYBIND11_TYPE_CASTER(gr::ddwave::bindings::whole, const_name("int"));

    bool load(handle source, bool)
    {
        value.given = reinterpret_borrow<object>(source);
        return true;
    }
};

//! A list of paths is a list of ddwave.Path; plain tuples are taken too.
template <>
struct type_caster<std::vector<gr::ddwave::path>> {
    PYBIND11_TYPE_CASTER(std::vector<gr::ddwave::path>, const_name("list[Path]"));

    static object python(const char* name)
    {
        return module_::import("gnuradio.ddwave._channel.path").attr(name);
    }

    bool load(handle source, bool)
    {
        for (const handle item : python("as_paths")(source)) {
            const auto fields = reinterpret_borrow<tuple>(item);
            value.push_back({ fields[0].cast<double>(), fields[1].cast<double>(),
                              fields[2].cast<std::complex<double>>() });
        }
        return true;
    }

    static handle
    cast(const std::vector<gr::ddwave::path>& paths, return_value_policy, handle)
    {
        const object make = python("Path").attr("_make"); // these need no check
        list result;
        for (const auto& p : paths)
            result.append(make(pybind11::make_tuple(p.delay, p.doppler, p.gain)));
        return result.release();
    }
};

} // namespace pybind11::detail
