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
    size_t getNumChannels(int way) const override
    {
        return !rtl() || way == SOAPY_SDR_RX ? option("channels", 1) : 0;
    }
    double getMasterClockRate() const override { return d_clock; }

    ranges getSampleRateRange(int, size_t) const override
    {
        if (rtl())
            return { { 225'001, 300e3 }, { 900'001, 3.2e6 } };
        return { { 125e3, b200() ? fastest : clock } };
    }
    double getSampleRate(int way, size_t) const override
    {
        return d_rate[way] - like("pluto");
    }
    void setSampleRate(int way, size_t, double rate) override
    {
        if (b200()) { // the most doublings that fit, unless that is just one
            const double times = std::exp2(std::floor(std::log2(fastest / rate)));
            d_clock = times > 2 ? times * rate : rate;
        }
        d_rate[way] = d_clock / std::clamp(std::round(d_clock / rate), 1.0, 256.0);
        if (lime() && d_filter[way] == 0)
            log(way, "bandwidth", d_rate[way]);
        log(way, "rate", d_rate[way]);
    }

    names listFrequencies(int, size_t) const override
    {
        return option("no_dsp", 0) || hackrf() || rtl() || like("x40") || like("micro") ||
                       like("pluto")
                   ? names{ "RF" }
                   : names{ "RF", "BB" };
    }
    ranges getFrequencyRange(int, size_t, text stage) const override
    {
        if (rtl())
            return { { 24e6, 1764e6 } };
        return { stage == "RF" ? SoapySDR::Range(70e6, 6e9)
                               : SoapySDR::Range(-d_clock / 2, d_clock / 2) };
    }
    double getFrequency(int way, size_t channel) const override
    {
        return lime() ? d_frequency[way][0] : Device::getFrequency(way, channel);
    }
    void setFrequency(int way,
                      size_t channel,
                      double hertz,
                      const SoapySDR::Kwargs& args) override
    {
        Device::setFrequency(way, channel, hertz, lime() ? SoapySDR::Kwargs() : args);
    }
    double getFrequency(int way, size_t, text stage) const override
    {
        return d_frequency[way][stage == "BB"];
    }
    void setFrequency(
        int way, size_t, text stage, double hertz, const SoapySDR::Kwargs&) override
    {
        const auto span = getFrequencyRange(way, 0, stage)[0];
        if (!rtl())
            hertz = std::clamp(hertz, span.minimum(), span.maximum());
        log(way, stage, d_frequency[way][stage == "BB"] = hertz);
    }

    ranges getBandwidthRange(int, size_t) const override
    {
        if (like("x40"))
            return { { 1.5e6, 1.5e6 }, { 2.5e6, 2.5e6 }, { 5e6, 5e6 }, { 28e6, 28e6 } };
        if (like("pluto"))
            return { { 200e3, 200e3 }, { 1e6, 1e6 }, { 4e6, 4e6 }, { 10e6, 10e6 } };
        return { { 200e3, 56e6 } };
    }
    double getBandwidth(int way, size_t) const override
    {
        const double first = lime()          ? -1
                             : like("x40")   ? 28e6
                             : like("pluto") ? 200e3
                                             : 56e6;
        return d_filter[way] > 0 ? d_filter[way] : first;
    }
    void setBandwidth(int way, size_t, double hertz) override
    {
        log(way, "bandwidth", d_filter[way] = std::min(hertz, like("x40") ? 28e6 : 56e6));
    }

    bool hasGainMode(int way, size_t) const override
    {
        return like("micro") && way == SOAPY_SDR_RX;
    }
    void setGainMode(int, size_t, bool automatic) override { d_agc = automatic; }

    names listGains(int, size_t) const override
    {
        return hackrf() ? names{ "PGA", "AMP" } : names{ "PGA" };
    }
    SoapySDR::Range getGainRange(int way, size_t, text name) const override
    {
        const double most = like("n210")          ? 31.5
                            : !hackrf()           ? 76
                            : way == SOAPY_SDR_TX ? 47
                                                  : 102;
        return { 0, name == "AMP" ? amplifier : most, 1 };
    }
    double getGain(int way, size_t, text name) const override
    {
        return d_gain[way][name == "AMP"];
    }
    void setGain(int way, size_t channel, text name, double gain) override
    {
        if (getNumChannels(way) > 1)
            log(way, "channel_gain", channel, gain);
        if (d_agc && way == SOAPY_SDR_RX)
            return;
        log(way, name == "AMP" ? "amplifier" : "gain", d_gain[way][name == "AMP"] = gain);
    }
    void setGain(int way, size_t channel, double gain) override
    {
        const bool on = hackrf() && gain > getGainRange(way, 0, "PGA").maximum() / 2;
        if (hackrf())
            setGain(way, channel, "AMP", on * amplifier);
        setGain(way, channel, "PGA", gain - on * amplifier);
    }

    names listAntennas(int, size_t) const override { return { "TX/RX", "RX2" }; }
    void setAntenna(int way, size_t, text name) override { log(way, "antenna", name); }

    names listClockSources() const override { return { "internal", "external" }; }
    void setClockSource(text name) override { log(both, "clock_source", name); }
    names listTimeSources() const override { return { "internal", "external", "mimo" }; }
    void setTimeSource(text name) override
    {
        log(both, "time_source", d_time_source = name);
    }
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
    static constexpr double clock = 32e6, fastest = 61.44e6, amplifier = 14;
    static constexpr int both = 2;

    double option(text key, double otherwise) const
    {
        return d_args.count(key) ? std::stod(d_args.at(key)) : otherwise;
    }

    bool like(text radio) const
    {
        return d_args.count("like") && d_args.at("like") == radio;
    }
    bool b200() const { return like("b200"); }
    bool hackrf() const { return like("hackrf"); }
    bool lime() const { return like("lime"); }
    bool rtl() const { return like("rtl"); }
    bool on_mimo_cable() const { return d_time_source == "mimo"; }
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
    double d_rate[2] = { 1e6, 1e6 }, d_gain[2][2] = {}, d_clock = clock;
    double d_filter[2] = {};
    bool d_agc = like("micro");
    std::string d_time_source;
    double d_frequency[2][2] = { { 1e9, 0 }, { 1e9, 0 } };
};
