// From radial functions to Cartesian dyadics; spectral/dyadics.py is the NumPy twin and shows the layout.
#pragma once

#include "complex.hpp"

namespace greentab {

// The values that a kernel has at one point.
GT_FN int entries_of(const int* layout) { return layout[IS_SCALAR] ? 1 : 9; }

// Writes nine values by rows. (c, s) is the unit vector along rho, or zero; `f` can be indexed.
template <class T, class Functions> GT_FN void assemble_dyadic(const int* layout, const Functions& f, T c, T s, Complex<T>* out) {
    const Complex<T> zero{}, tt = f[layout[TT]];
    const Complex<T> zt = f[layout[ZT]], tz = layout[TZ] < 0 ? zero : f[layout[TZ]], zz = layout[ZZ] < 0 ? zero : f[layout[ZZ]];
    T x = c, y = s;
    if (layout[T2] < 0) {
        out[0] = out[4] = tt;
        out[1] = out[3] = zero;
    } else {
        const Complex<T> t2 = f[layout[T2]], even = t2 * (c * c - s * s), odd = t2 * (2.0 * c * s);
        const bool crossed = layout[IS_CROSSED];
        out[0] = crossed ? -odd : tt + even;
        out[1] = crossed ? even + tt : odd;
        out[3] = crossed ? even - tt : odd;
        out[4] = crossed ? odd : tt - even;
        x = crossed ? -s : c;
        y = crossed ? c : s;
    }
    out[2] = tz * x;
    out[5] = tz * y;
    out[6] = zt * x;
    out[7] = zt * y;
    out[8] = zz;
}

// The same, or one value for a scalar kernel.
template <class Functions> GT_FN void assemble(const int* layout, const Functions& f, double c, double s, Number* out) {
    if (layout[IS_SCALAR]) out[0] = f[layout[TT]];
    else assemble_dyadic(layout, f, c, s, out);
}

}  // namespace greentab
