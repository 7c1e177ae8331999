// What a fill reads. _surface/work.py makes these arrays, and columns.hpp names their columns.
#pragma once

#include <greentab/lookup.hpp>

#include "columns.hpp"
#include "triangle_geometry.hpp"

namespace greentab {
namespace mom {

// The shares that a reaction is the sum of. A GPU takes one at a time, which keeps each within its registers.
enum Stage { PRODUCT = 1, WHOLE = 2, RAYS = 4, OPEN = 8, EVEN = 16, ODD = 32, RIMS = 64 };

// A triangle, or the part of one that lies in one region.
struct Facet {
    const double* row;

    GT_FN double operator[](int column) const { return row[column]; }
    GT_FN Triangle corners() const { return triangle_at(row + CORNERS); }
    GT_FN Point corner(int n) const { return point_at(row + CORNERS + 3 * (n % 3)); }
    GT_FN Point parent(int corner) const { return point_at(row + PARENT + 3 * corner); }
    GT_FN Point centre() const { return point_at(row + CENTRE); }
    GT_FN bool has_level() const { return row[LEVEL] != NO_LEVEL; }
    GT_FN int side(double z) const { return z > row[MIDDLE] ? BELOW : ABOVE; }
};

struct Work {
    const double* facets;    // [facet][FACET_COLUMNS]
    const Number* images;    // [term][IMAGE_COLUMNS + FUNCTIONS]
    const int* terms;        // [region][region][TERM_COLUMNS]
    const double* rules;     // [rule][MAX_POINTS][u, v, weight]
    const double* gauss;     // [count][MAX_GAUSS][node, weight], on (0, 1)
    const double* settings;  // [SETTINGS]
    const double* octaves;   // [octave][OCTAVE_COLUMNS]
    const Number* profiles;  // [pair of levels][PROFILE_KINDS][piece][PIECE_TERMS][A_TT, PHI]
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
