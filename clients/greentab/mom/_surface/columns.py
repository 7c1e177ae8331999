"""Written from columns.hpp by `make columns`. Change that file, not this one."""

# The radial functions of KA and Kphi, in the order that a lookup gives them.
A_TT = 0
A_ZT = 1
A_TZ = 2
A_ZZ = 3
PHI = 4
FUNCTIONS = 5

# Columns of Work.facets. CORNERS and PARENT each begin three points, CENTRE one point, and NODES three numbers.
CORNERS = 0
PARENT = 9
CENTRE = 18
RADIUS = 21
AREA = 22
DETAIL = 23
WAVE = 24
MIDDLE = 25
REGION = 26
IS_FLAT = 27
LEVEL = 28
RANK = 29
NODES = 30
FACET_COLUMNS = 33

# The LEVEL of a facet that is not horizontal, or whose height has no profiles.
NO_LEVEL = -1

# A pair of levels has two profiles: the kernels f(rho), and the integrals of f t dt up to rho, over rho squared.
AT_DISTANCE = 0
OVER_DISC = 1
PROFILE_KINDS = 2

# Columns of Work.octaves.
FIRST_PIECE = 0
PIECE_COUNT = 1
OCTAVE_COLUMNS = 2

# A piece of a profile is a polynomial with this many coefficients, for each of A_TT and PHI.
PIECE_TERMS = 6

# Columns of Work.terms.
FIRST_TERM = 0
END_CLOSED = 1
END_LATERAL = 2
END_TERM = 3
TERM_COLUMNS = 4

# Rows of Work.rules. RIM is not among those that distance chooses from.
MIDPOINTS = 0
THREE = 1
SIX = 2
SEVEN = 3
TWELVE = 4
TRIANGLE_RULES = 5
RIM = 5

# Work.settings. The first TRIANGLE_RULES are the largest ratio of radius to distance that each rule may take.
# A profile has PIECES pieces, which reach from LEAST_SQUARE to MOST_SQUARE in rho squared.
SMOOTH = 5
DEPTH = 6
POLAR = 7
SHRINK = 8
OMEGA_MU = 9
OMEGA_EPSILON = 10
LEAST_SQUARE = 11
MOST_SQUARE = 12
PIECES = 13
SETTINGS = 14

# The most points in a rule on a triangle, and in a Gauss rule.
MAX_POINTS = 12
MAX_GAUSS = 24

# Facets are ordered so that each run of this many is compact. A CPU fills one such run against another.
TILE = 64
