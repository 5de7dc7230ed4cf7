// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/pilots.h>
#include <gnuradio/sync_block.h>

namespace gr::ddwave {

//! Vectors of data symbols in; out, vectors of n with the pilots among them.
class DDWAVE_API pilot_inserter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;
    static sptr make(const pilots& known);

    //! Neither n nor the number of data symbols can change.
    virtual void set_pilots(const pilots& known) = 0;
};

//! Vectors of n equalized symbols in; out, vectors of the data alone.
class DDWAVE_API pilot_remover : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<pilot_remover>;
    static sptr make(const pilots& known);

    //! Neither n nor the number of data symbols can change.
    virtual void set_pilots(const pilots& known) = 0;
};

} // namespace gr::ddwave
