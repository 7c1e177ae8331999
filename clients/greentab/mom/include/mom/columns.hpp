// The fill's columns and limits that Python and C++ must agree on. `make columns` writes _surface/columns.py from this file.
#pragma once

namespace greentab {
namespace mom {

// The radial functions of KA and Kphi, in the order that a lookup gives them.
enum Function { A_TT, A_ZT, A_TZ, A_ZZ, PHI, FUNCTIONS };

// Columns of Work.facets. CORNERS and PARENT each begin three points, CENTRE one point, and NODES three numbers.
enum FacetColumn {
    CORNERS, PARENT = CORNERS + 9, CENTRE = PARENT + 9, RADIUS = CENTRE + 3,
    AREA, DETAIL, WAVE, MIDDLE, REGION, IS_FLAT, LEVEL, RANK, NODES, FACET_COLUMNS = NODES + 3
};

// The LEVEL of a facet that is not horizontal, or whose height has no profiles.
constexpr int NO_LEVEL = -1;

// A pair of levels has two profiles: the kernels f(rho), and the integrals of f t dt up to rho, over rho squared.
enum ProfileKind { AT_DISTANCE, OVER_DISC, PROFILE_KINDS };

// Columns of Work.octaves.
enum Octave { FIRST_PIECE, PIECE_COUNT, OCTAVE_COLUMNS };

// A piece of a profile is a polynomial with this many coefficients, for each of A_TT and PHI.
constexpr int PIECE_TERMS = 6;

// Columns of Work.terms.
enum Terms { FIRST_TERM, END_CLOSED, END_LATERAL, END_TERM, TERM_COLUMNS };

// Rows of Work.rules. RIM is not among those that distance chooses from.
enum TriangleRule { MIDPOINTS, THREE, SIX, SEVEN, TWELVE, TRIANGLE_RULES, RIM = TRIANGLE_RULES };

// Work.settings. The first TRIANGLE_RULES are the largest ratio of radius to distance that each rule may take.
// A profile has PIECES pieces, which reach from LEAST_SQUARE to MOST_SQUARE in rho squared.
enum Setting {
    SMOOTH = TRIANGLE_RULES, DEPTH, POLAR, SHRINK, OMEGA_MU, OMEGA_EPSILON, LEAST_SQUARE, MOST_SQUARE, PIECES, SETTINGS
};

// The most points in a rule on a triangle, and in a Gauss rule.
constexpr int MAX_POINTS = 12, MAX_GAUSS = 24;

// Facets are ordered so that each run of this many is compact. A CPU fills one such run against another.
constexpr int TILE = 64;

}  // namespace mom
}  // namespace greentab
