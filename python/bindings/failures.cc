// SPDX-License-Identifier: GPL-3.0-or-later
// When a block throws, GNU Radio logs a line and ends that block's thread. The rest of
// the flowgraph waits for ever, so the log is the only place to learn of it.
#include "bindings.h"

#include <gnuradio/logger.h>
#include <spdlog/sinks/base_sink.h>

#include <deque>
#include <mutex>

namespace gr::ddwave::bindings {
namespace {

class failure_sink : public spdlog::sinks::base_sink<std::mutex>
{
public:
    std::deque<std::string> lines()
    {
        const std::lock_guard lock(mutex_);
        return d_lines;
    }

private:
    static constexpr std::size_t most_lines = 64;

    void sink_it_(const spdlog::details::log_msg& message) override
    {
        if (message.logger_name != "thread_body_wrapper")
            return;
        d_lines.emplace_back(message.payload.begin(), message.payload.end());
        if (d_lines.size() > most_lines)
            d_lines.pop_front();
    }

    void flush_() override {}

    std::deque<std::string> d_lines;
};

} // namespace

void bind_failures(py::module_& m)
{
    m.def(
        "thread_failures",
        [] {
            static const auto sink = [] {
                const auto made = std::make_shared<failure_sink>();
                gr::logging::singleton().add_default_sink(made);
                return made;
            }();
            py::list lines;
            for (const std::string& line : sink->lines())
                lines.append(py::bytes(line));
            return lines;
        },
        "The latest lines about threads that an exception ended, since the first call.");
}

} // namespace gr::ddwave::bindings
