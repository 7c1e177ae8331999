// The double integral of a kernel G(rho) over two shapes, as weights on the coefficients of a spline.
//
// The spline is of g(u) = G rho drho/du, where u(rho) counts its knots; _surface/level_fill.py fits it. The weights hold
// all the geometry and nothing else, so they serve every frequency and every pair of heights.
#pragma once

#include <vector>

#include "shapes.hpp"

namespace greentab::levels {

// The kernel is integrated times 1, the observer's arm from its centre, the source's arm, and the product of the arms.
enum Moment { PLAIN, X, Y, X_SRC, Y_SRC, BOTH, MOMENT_COUNT };
constexpr int DEGREE = 4;  // of the spline

struct Knots {
    double least, per_e_fold, per_length;  // u = per_e_fold ln(rho / least) + per_length rho
    int count;                             // of coefficients

    double at(double rho) const {
        const double u = per_e_fold * std::log(rho * (1 / least)) + per_length * rho;
        return std::clamp(u, 1.0, count - DEGREE - 1e-9);
    }
};

// The B-splines that are not zero within a step between uniform knots, as polynomials in the place t within it.
template <int ORDER> struct BSplines {
    double powers[ORDER + 1][ORDER + 1] = {{1}};  // [power of t][spline]

    constexpr BSplines() {
        for (int degree = 1; degree <= ORDER; ++degree) {  // the recursion of Cox and de Boor
            for (int k = degree; k >= 0; --k) {
                for (int n = degree; n >= 0; --n) {
                    const double constant = (k ? (degree - k) * powers[n][k - 1] : 0) + (1 + k) * powers[n][k];
                    const double linear = n ? (k ? powers[n - 1][k - 1] : 0) - powers[n - 1][k] : 0;
                    powers[n][k] = (constant + linear) / degree;
                }
            }
        }
    }

    double at(int spline, double t) const {
        double value = powers[ORDER][spline];
        for (int n = ORDER - 1; n >= 0; --n) value = value * t + powers[n][spline];
        return value;
    }
};

class Weights {
    const Knots knots;
    std::vector<double> values;  // [coefficient][MOMENT_COUNT]

    template <int ORDER> void spread(double rho, double plain, Vector arm, Vector moment_src) {
        const double u = knots.at(rho);
        const int step = int(u), start = step + DEGREE - ORDER;
        const double moments[MOMENT_COUNT] = {plain, plain * arm.x, plain * arm.y, moment_src.x, moment_src.y, dot(arm, moment_src)};
        static constexpr BSplines<ORDER> splines;
        double b[ORDER + 1], *row = &values[start * MOMENT_COUNT];
        for (int k = 0; k <= ORDER; ++k) b[k] = splines.at(k, u - step);
        for (int k = 0; k <= ORDER; ++k) {
            for (int m = 0; m < MOMENT_COUNT; ++m) row[k * MOMENT_COUNT + m] += b[k] * moments[m];
        }
        first = std::min(first, start), end = std::max(end, step + DEGREE + 1);
    }

  public:
    int first = 0, end = 0;  // the coefficients that have a weight

    explicit Weights(Knots knots) : knots(knots), values(knots.count * MOMENT_COUNT) {}

    double* row(int coefficient) { return values.data() + coefficient * MOMENT_COUNT; }

    void clear() {
        if (first < end) std::fill(row(first), row(end), 0.0);
        first = knots.count, end = 0;
    }

    // A sample of G.
    void add_kernel(double rho, double weight, Vector arm, Vector arm_src) {
        const double plain = weight * (knots.per_e_fold + knots.per_length * rho) / (rho * rho);
        spread<DEGREE>(rho, plain, arm, arm_src * plain);
    }

    // A sample of F, the integral of G rho from 0 to rho. `close_integrals` must follow the last one.
    void add_integral(double rho, double plain, Vector arm, Vector moment_src) { spread<DEGREE + 1>(rho, plain, arm, moment_src); }

    // F is a spline one degree higher, whose coefficients are the running sums of those of g. Unless the shapes overlap,
    // the weights of F add up to nothing, and what G does at shorter distances drops out.
    void close_integrals(bool overlap) {
        if (overlap) first = 0;
        for (int i = (end - 1) * MOMENT_COUNT - 1; i >= first * MOMENT_COUNT; --i) values[i] += values[i + MOMENT_COUNT];
        if (overlap) return;
        std::fill(row(first), row(first + 1), 0.0);
        ++first;
    }

    void swap_sides() {
        for (int k = first; k < end; ++k) std::swap_ranges(row(k) + X, row(k) + X_SRC, row(k) + X_SRC);
    }
};

}  // namespace greentab::levels
