// Triangles as seen from above.
#pragma once

#include <algorithm>
#include <cmath>

namespace greentab::levels {

struct Vector {
    double x, y;
};

inline Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y}; }
inline Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y}; }
inline Vector operator*(Vector a, double b) { return {a.x * b, a.y * b}; }
inline double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y; }
inline double cross(Vector a, Vector b) { return a.x * b.y - a.y * b.x; }
inline double length(Vector a) { return std::sqrt(dot(a, a)); }

struct Side {
    Vector start, along, outward;
    double span;
};

struct Shape {
    Vector corners[3], centre;
    Side sides[3];  // side n starts at corner n
    double area, radius = 0;

    // From three points (x, y), in either sense.
    explicit Shape(const double* xy) : corners{{xy[0], xy[1]}, {xy[2], xy[3]}, {xy[4], xy[5]}} {
        const double twice_area = cross(corners[1] - corners[0], corners[2] - corners[0]);
        centre = at(1.0 / 3, 1.0 / 3);
        area = 0.5 * std::fabs(twice_area);
        for (int n = 0; n < 3; ++n) {
            const Vector step = corners[(n + 1) % 3] - corners[n], along = step * (1 / length(step));
            sides[n] = {corners[n], along, Vector{along.y, -along.x} * (twice_area > 0 ? 1 : -1), length(step)};
            radius = std::max(radius, length(corners[n] - centre));
        }
    }

    Vector at(double u, double v) const { return corners[0] + (corners[1] - corners[0]) * u + (corners[2] - corners[0]) * v; }

    int longest_side() const {
        return int(std::max_element(sides, sides + 3, [](const Side& a, const Side& b) { return a.span < b.span; }) - sides);
    }

    double distance_to_rim(Vector r) const {
        double least = INFINITY;
        for (const Side& side : sides) {
            const Vector arm = r - side.start, miss = arm - side.along * std::clamp(dot(arm, side.along), 0.0, side.span);
            least = std::min(least, dot(miss, miss));
        }
        return std::sqrt(least);
    }
};

}  // namespace greentab::levels
