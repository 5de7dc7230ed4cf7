// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_ddwave_EXPORTS
#define DDWAVE_API __GR_ATTR_EXPORT
#else
#define DDWAVE_API __GR_ATTR_IMPORT
#endif
