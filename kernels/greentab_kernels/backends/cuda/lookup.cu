// Table lookups: a thread for each point.
#include <greentab/launch.hpp>
#include <greentab/resident.hpp>

namespace greentab {

struct Point {
    long long number;
    double dx, dy, z, z_src;
    int side, side_src, want;
};

// With no kernels to assemble, dx is rho and `first` takes the radial functions. A family has two kernels at most.
struct Outputs {
    int kernels;
    const int* layouts;
    Number *first, *second;
};

template <int F> GT_FN bool answer(const Forest& forest, const Point& p, const Outputs& out) {
    const double rho = out.kernels ? sqrt(p.dx * p.dx + p.dy * p.dy) : p.dx, inverse_rho = 1.0 / (rho + 1e-300);
    Number values[F];
    const bool covered = look_up<F>(forest, rho, p.z, p.z_src, p.side, p.side_src, p.want, values);
    GT_UNROLL
    for (int f = 0; f < F; ++f) {
        if (!covered) values[f] = Number{1, 1} * __longlong_as_double(-1);  // NaN, for a caller that does not wait
        if (!out.kernels) out.first[p.number * F + f] = values[f];
    }
    for (int n = 0; n < out.kernels; ++n) {
        const int* layout = out.layouts + n * LAYOUT_COLUMNS;
        assemble(layout, RegisterArray<Number, F>{values}, p.dx * inverse_rho, p.dy * inverse_rho,
                 (n ? out.second : out.first) + p.number * entries_of(layout));
    }
    return covered;
}

// Bit n of `varying` says that the nth coordinate has a value for each point, rather than one for all.
// `missed` starts at 0, and ends as `points` less the first point that is not covered.
extern "C" __global__ void __launch_bounds__(THREADS)
look_up_points(GT_FOREST_PARAMETERS, long long points, const double* dx, const double* dy, const double* z,
               const double* z_src, int varying, int side, int side_src, int want, int kernels, const int* layouts,
               Number* first, Number* second, unsigned long long* missed) {
    const long long i = thread_number();
    if (i >= points) return;
    const Forest forest = GT_FOREST;
    const Point point{i, dx[varying & 1 ? i : 0], dy[varying & 2 ? i : 0], z[varying & 4 ? i : 0],
                      z_src[varying & 8 ? i : 0], side, side_src, want};
    const Outputs out{kernels, layouts, first, second};
    static_assert(MAX_FUNCTIONS == 5, "one case for each size of family");
    bool covered;
    switch (forest.functions) {
        case 1: covered = answer<1>(forest, point, out); break;
        case 2: covered = answer<2>(forest, point, out); break;
        case 3: covered = answer<3>(forest, point, out); break;
        case 4: covered = answer<4>(forest, point, out); break;
        default: covered = answer<5>(forest, point, out);
    }
    if (!covered) atomicMax(missed, (unsigned long long)(points - i));
}

}  // namespace greentab
