// From radial functions to Cartesian dyadics; spectral/dyadics.py is the NumPy twin and shows the layout.
#pragma once

#include "complex.hpp"

namespace greentab {

// A kernel's layout is a row of these columns: the position of each slot among its family's functions, or -1.
enum Layout { TT, T2, ZT, TZ, ZZ, IS_SCALAR, IS_CROSSED, LAYOUT_COLUMNS };

// Writes one value, or nine by rows. (c, s) is the unit vector along rho, or zero; `f` can be indexed.
template <class Functions> GT_FN void assemble(const int* layout, const Functions& f, double c, double s, Number* out) {
    const Number zero{}, tt = f[layout[TT]];
    if (layout[IS_SCALAR]) {
        out[0] = tt;
        return;
    }
    const Number t2 = layout[T2] < 0 ? zero : f[layout[T2]], zt = f[layout[ZT]];
    const Number tz = layout[TZ] < 0 ? zero : f[layout[TZ]], zz = layout[ZZ] < 0 ? zero : f[layout[ZZ]];
    const Number even = t2 * (c * c - s * s), odd = t2 * (2 * c * s);
    const bool crossed = layout[IS_CROSSED];
    const double x = crossed ? -s : c, y = crossed ? c : s;
    out[0] = crossed ? -odd : tt + even;
    out[1] = crossed ? even + tt : odd;
    out[2] = tz * x;
    out[3] = crossed ? even - tt : odd;
    out[4] = crossed ? odd : tt - even;
    out[5] = tz * y;
    out[6] = zt * x;
    out[7] = zt * y;
    out[8] = zz;
}

}  // namespace greentab
