"""Print the rational fit that include/greentab/bessel.hpp uses for Hankel functions.

K_n(z) = sqrt(π/2z)·exp(−z)·M_n(z), and z·(M_n − 1) is fitted for n = 0 and 1 with one denominator, in 1/z,
on the edge of |z| ≥ 4.5, Re z ≥ −2.1. It is analytic inside, so the error on the edge bounds the error everywhere.
"""

import mpmath as mp

DEGREE = 12
RADIUS, LEFT = 4.5, -2.1


def edge(count: int) -> list[mp.mpc]:
    corner = mp.acos(mp.mpf(LEFT) / RADIUS)
    steps = [(1 - mp.cospi(mp.mpf(i) / count)) / 2 for i in range(1, count + 1)]
    return [RADIUS * mp.expj(corner * t) for t in steps] + [mp.mpc(LEFT, RADIUS * mp.sin(corner) / t) for t in steps]


def modulus(n: int, z: mp.mpc) -> mp.mpc:
    return mp.besselk(n, z) * mp.exp(z) * mp.sqrt(2 * z / mp.pi)


def fit() -> list[list[float]]:
    """Sanathanan–Koerner iteration: linear least squares, weighted by the previous denominator."""
    points = [(z, modulus(0, z), modulus(1, z)) for z in edge(26)]
    polynomials = [[1]] * 3
    for _ in range(3):
        rows, right = [], []
        for z, *values in points:
            weight = 1 / abs(mp.polyval(polynomials[2][::-1], 1 / z))
            powers = [weight / z**i for i in range(1, DEGREE + 1)]
            for n, value in enumerate(values):
                row = [p * (n == m) for m in range(2) for p in powers] + [-value * p for p in powers]
                for part in (mp.re, mp.im):
                    rows.append([part(entry) for entry in row])
                    right.append(part(weight * (value - 1)))
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(right)))
        polynomials = [[1, *solution[i * DEGREE : (i + 1) * DEGREE]] for i in range(3)]
    # Taking the leading 1 out hides most of the rounding in the polynomials.
    *tops, bottom = polynomials
    excesses = [[a - b for a, b in zip(top[1:], bottom[1:], strict=True)] for top in tops]
    return [[float(c) for c in polynomial] for polynomial in (*excesses, bottom)]


if __name__ == "__main__":
    mp.mp.dps = 80
    *numerators, denominator = fit()
    for polynomial in (*numerators, denominator):
        print(*polynomial, sep=", ")
    errors = (
        abs(1 + mp.polyval(numerator[::-1], 1 / z) / mp.polyval(denominator[::-1], 1 / z) / z - modulus(n, z))
        for z in edge(37)
        for n, numerator in enumerate(numerators)
    )
    print("largest error:", mp.nstr(max(errors), 2))
