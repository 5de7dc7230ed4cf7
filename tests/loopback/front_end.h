// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <SoapySDR/Device.hpp>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iomanip>
#include <map>
#include <sstream>

//! The settings of a radio with one channel each way. Each change is a line in a log.
class front_end : public SoapySDR::Device
{
public:
    using text = const std::string&;
    using names = std::vector<std::string>;
    using ranges = SoapySDR::RangeList;

    explicit front_end(const SoapySDR::Kwargs& args) : d_args(args)
    {
        if (!args.count("air")) // SoapySDR asks a named driver even if it found nothing
            throw std::runtime_error("No ddloop devices found");
    }

    std::string getDriverKey() const override { return "ddloop"; }
    std::string getHardwareKey() const override { return "ddloop"; }
    size_t getNumChannels(int) const override { return 1; }
    double getMasterClockRate() const override { return clock; }

    ranges getSampleRateRange(int, size_t) const override { return { { 125e3, clock } }; }
    double getSampleRate(int way, size_t) const override { return d_rate[way]; }
    void setSampleRate(int way, size_t, double rate) override
    {
        d_rate[way] = clock / std::clamp(std::round(clock / rate), 1.0, 256.0);
        log(way, "rate", d_rate[way]);
    }

    names listFrequencies(int, size_t) const override
    {
        return option("no_dsp", 0) ? names{ "RF" } : names{ "RF", "BB" };
    }
    ranges getFrequencyRange(int, size_t, text stage) const override
    {
        return { stage == "RF" ? SoapySDR::Range(70e6, 6e9)
                               : SoapySDR::Range(-clock / 2, clock / 2) };
    }
    double getFrequency(int way, size_t, text stage) const override
    {
        return d_frequency[way][stage == "BB"];
    }
    void setFrequency(
        int way, size_t, text stage, double hertz, const SoapySDR::Kwargs&) override
    {
        const auto span = getFrequencyRange(way, 0, stage)[0];
        hertz = std::clamp(hertz, span.minimum(), span.maximum());
        log(way, stage, d_frequency[way][stage == "BB"] = hertz);
    }

    ranges getBandwidthRange(int, size_t) const override { return { { 200e3, 56e6 } }; }
    double getBandwidth(int, size_t) const override { return 56e6; }
    void setBandwidth(int way, size_t, double hz) override { log(way, "bandwidth", hz); }

    names listGains(int, size_t) const override { return { "PGA" }; }
    SoapySDR::Range getGainRange(int, size_t, text) const override
    {
        return { 0, 76, 1 };
    }
    double getGain(int way, size_t, text) const override { return d_gain[way]; }
    void setGain(int way, size_t, text, double gain) override
    {
        log(way, "gain", d_gain[way] = gain);
    }

    names listAntennas(int, size_t) const override { return { "TX/RX", "RX2" }; }
    void setAntenna(int way, size_t, text name) override { log(way, "antenna", name); }

    names listClockSources() const override { return { "internal", "external" }; }
    void setClockSource(text name) override { log(both, "clock_source", name); }
    names listTimeSources() const override { return { "internal", "external" }; }
    void setTimeSource(text name) override { log(both, "time_source", name); }
    names listSensors() const override { return { "ref_locked" }; }
    SoapySDR::ArgInfo getSensorInfo(text name) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = name;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(text) const override
    {
        return option("unlocked", 0) ? "false" : "true";
    }

protected:
    static constexpr double clock = 32e6;
    static constexpr int both = 2;

    double option(text key, double otherwise) const
    {
        return d_args.count(key) ? std::stod(d_args.at(key)) : otherwise;
    }

    bool behind_uhd() const { return d_args.count("type"); }
    std::string path() const { return d_args.at("air"); }

    template <class... Values>
    void log(int way, text what, const Values&... values) const
    {
        std::ostringstream line;
        line << std::setprecision(15) << names{ "tx", "rx", "both" }[way] << ' ' << what;
        ((line << ' ' << values), ...);
        std::ofstream(path() + ".log", std::ios::app) << line.str() + '\n';
    }

private:
    const SoapySDR::Kwargs d_args;
    double d_rate[2] = { 1e6, 1e6 }, d_gain[2] = {};
    double d_frequency[2][2] = { { 1e9, 0 }, { 1e9, 0 } };
};
