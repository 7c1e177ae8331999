// What a fill reads. _surface/work.py makes these arrays and names the same columns.
#pragma once

#include <greentab/lookup.hpp>

#include "geometry.hpp"

namespace greentab {
namespace mom {

enum Function { A_TT, A_ZT, A_TZ, A_ZZ, PHI, FUNCTIONS };
enum FacetColumn {
    CORNERS = 0, PARENT = 9, CENTRE = 18, RADIUS = 21, AREA, DETAIL, WAVE, MIDDLE, REGION, IS_FLAT, RANK, NODES,
    FACET_COLUMNS = NODES + 3
};
enum Terms { FIRST_TERM, END_CLOSED, END_LATERAL, END_TERM, TERM_COLUMNS };
enum TriangleRule { MIDPOINTS, THREE, SIX, SEVEN, TWELVE, TRIANGLE_RULES, RIM = TRIANGLE_RULES };
// The first TRIANGLE_RULES settings are the largest ratio of radius to distance that each rule may take.
enum Setting { SMOOTH = TRIANGLE_RULES, DEPTH, POLAR, SHRINK, OMEGA_MU, OMEGA_EPSILON, SETTINGS };
// The shares that a reaction is the sum of. A GPU takes one at a time, which keeps each within its registers.
enum Stage { PRODUCT = 1, WHOLE = 2, RAYS = 4, OPEN = 8, EVEN = 16, ODD = 32, ALL_STAGES = 63 };
constexpr int MAX_POINTS = 12, MAX_GAUSS = 24;

// A triangle, or the part of one that lies in one region.
struct Facet {
    const double* row;

    GT_FN double operator[](int column) const { return row[column]; }
    GT_FN Triangle corners() const { return triangle_at(row + CORNERS); }
    GT_FN Point corner(int n) const { return point_at(row + CORNERS + 3 * (n % 3)); }
    GT_FN Point parent(int corner) const { return point_at(row + PARENT + 3 * corner); }
    GT_FN Point centre() const { return point_at(row + CENTRE); }
    GT_FN int side(double z) const { return z > row[MIDDLE] ? BELOW : ABOVE; }
};

struct Work {
    const double* facets;    // [facet][FACET_COLUMNS]
    const Number* images;    // [term][IMAGE_COLUMNS + FUNCTIONS]
    const int* terms;        // [region][region][TERM_COLUMNS]
    const double* rules;     // [rule][MAX_POINTS][u, v, weight]
    const double* gauss;     // [count][MAX_GAUSS][node, weight], on (0, 1)
    const double* settings;  // [SETTINGS]
    int regions;

    GT_FN Facet facet(int index) const { return {facets + (long long)index * FACET_COLUMNS}; }
    GT_FN const Number* image(int term) const { return images + term * (IMAGE_COLUMNS + FUNCTIONS); }
    GT_FN const double* node(int rule, int i) const { return rules + 3 * (rule * MAX_POINTS + i); }
};

GT_FN int point_count(int rule) { return rule <= THREE ? 3 : rule == SIX ? 6 : rule == TWELVE ? 12 : 7; }

// The rows or the columns of a block: facets, and for each the functions that flow on it.
struct Unknowns {
    const int* facets;      // [count]
    const int* starts;      // [count + 1], into the three below
    const int* corners;     // of the parent triangle, that the current flows from
    const int* places;      // the row or column
    const double* weights;  // the function is weight (r - corner)
    int count;
};

}  // namespace mom
}  // namespace greentab
