# SPDX-License-Identifier: GPL-3.0-or-later
"""Which drivers SoapySDR has loaded. For one that it lacks, it says only that nothing matches."""

from __future__ import annotations

import ctypes
import difflib

Strings = ctypes.POINTER(ctypes.c_char_p)


class _Kwargs(ctypes.Structure):
    _fields_ = (("size", ctypes.c_size_t), ("keys", Strings), ("values", Strings))


def check_driver(name: str | None) -> None:
    """Raise if no device could be opened because of the modules. Call it after such a failure."""
    drivers = _drivers()
    if drivers is None or drivers.get(name or "") == "" or (name is None and drivers):
        return
    if name in drivers:
        raise ValueError(f"SoapySDR cannot load its module {name!r}: {drivers[name]}") from None
    if name and "pluto" in name.lower():
        advice = "open a Pluto as pluto:URI, which needs none"
    elif like := difflib.get_close_matches((name or "").lower(), drivers, 1):
        advice = f"did you mean driver={like[0]}?"
    else:
        advice = "Debian's packages of them are named soapysdr-module-…"
    lacking = f"has no module for driver={name}" if name else "has no module"
    installed = ", ".join(sorted(drivers)) or "none"
    raise ValueError(f"SoapySDR {lacking} (installed: {installed}); {advice}") from None


def _drivers() -> dict[str, str] | None:
    """Return each driver's name with the error that loading it gave. This opens no device."""
    try:
        from gnuradio.soapy import soapy_python

        library = ctypes.CDLL(soapy_python.__file__)  # and so the libSoapySDR that it uses
        list_modules, result_of = library.SoapySDR_listModules, library.SoapySDR_getLoaderResult
    except (ImportError, OSError, AttributeError):
        return None
    list_modules.restype, result_of.restype = Strings, _Kwargs
    count, drivers = ctypes.c_size_t(), {}
    paths = list_modules(ctypes.byref(count))
    for path in paths[: count.value] if count.value else ():
        result = result_of(ctypes.c_char_p(path))
        for k in range(result.size):
            drivers[result.keys[k].decode(errors="replace")] = result.values[k].decode(
                errors="replace"
            )
        library.SoapySDRKwargs_clear(ctypes.byref(result))
    library.SoapySDRStrings_clear(ctypes.byref(paths), count)
    return drivers
