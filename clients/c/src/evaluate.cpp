// Batches of lookups. All that a call changes is on its own stack or in the caller's array.
#include <string.h>

#include "table.hpp"

namespace greentab {
namespace {

constexpr int MAX_CHOSEN = 32;

// The kernels that a call names, and where each goes among a point's values.
struct Choice {
    struct {
        const Family* family;
        const int* kernel;
        size_t offset;
        int width;
    } items[MAX_CHOSEN];
    int count;
    size_t width;
};

struct Batch {
    size_t count;
    const double *dx, *dy, *z, *z_src;  // for radial functions, dx is rho and dy is null
    double* values;
    int side, side_src, want;
    double imaginary_sign;
};

bool add(const greentab_table& table, const char* name, size_t length, bool radial, Choice& choice) {
    for (const Family* family = table.families; family < table.families + table.family_count; ++family) {
        for (int i = 0; i < family->kernel_count; ++i) {
            const char* known = family->names + i * NAME_BYTES;
            if (strlen(known) != length || memcmp(known, name, length) != 0) continue;
            const int* kernel = family->kernels + i * KERNEL_COLUMNS;
            const int width = radial ? kernel[FUNCTION_COUNT] : kernel[IS_SCALAR] ? 1 : 9;
            choice.items[choice.count++] = {family, kernel, choice.width, width};
            choice.width += width;
            return true;
        }
    }
    return false;
}

int choose(const greentab_table* table, const char* names, bool radial, Choice& choice) {
    if (!table || !names) return fail(GREENTAB_BAD_ARGUMENT, "the table and the kernels must not be NULL");
    choice.count = 0;
    choice.width = 0;
    for (size_t length = 0; *(names += strspn(names, ", ")); names += length) {
        length = strcspn(names, ", ");
        if (choice.count == MAX_CHOSEN) return fail(GREENTAB_BAD_ARGUMENT, "name at most %d kernels", MAX_CHOSEN);
        if (!add(*table, names, length, radial, choice)) {
            return fail(GREENTAB_BAD_ARGUMENT, "the table has no kernel \"%.*s\"", length < 40 ? (int)length : 40, names);
        }
    }
    return choice.count ? GREENTAB_OK : fail(GREENTAB_BAD_ARGUMENT, "name at least one kernel");
}

int read_flags(int flags, const Choice& choice, Batch& batch) {
    const int part = flags & (GREENTAB_REGULAR | GREENTAB_SCATTERED);
    static_assert(+ABOVE == +GREENTAB_ABOVE && +BELOW == +GREENTAB_BELOW, "a pair of bits is a side");
    batch.side = flags & 3;
    batch.side_src = flags / GREENTAB_SRC_ABOVE & 3;
    batch.want = part ? WANT_PART : WANT_TOTAL;
    if (flags < 0 || flags >= 2 * GREENTAB_SCATTERED || batch.side > BELOW || batch.side_src > BELOW) {
        return fail(GREENTAB_BAD_ARGUMENT, "the flags %d are unknown or contradict each other", flags);
    }
    for (int i = 0; part && i < choice.count; ++i) {
        if (part != (choice.items[i].family->forest.potential ? GREENTAB_REGULAR : GREENTAB_SCATTERED)) {
            return fail(GREENTAB_BAD_ARGUMENT, "only potentials have a regular part, and only fields a scattered part");
        }
    }
    return GREENTAB_OK;
}

// Fills in one family's kernels. Returns the first point that is not covered, or the count.
template <int F> size_t fill(const Family& family, const Choice& choice, const Batch& batch) {
    const Forest forest = family.forest;  // a local copy cannot alias the output
    size_t missed = batch.count;
    for (size_t point = 0; point < batch.count; ++point) {
        const double dx = batch.dx[point], dy = batch.dy ? batch.dy[point] : 0;
        const double rho = batch.dy ? sqrt(dx * dx + dy * dy) : dx, inverse_rho = rho > 0 ? 1 / rho : 0;
        Number radial[F], dyadic[9];
        const bool covered =
            look_up<F>(forest, rho, batch.z[point], batch.z_src[point], batch.side, batch.side_src, batch.want, radial);
        if (!covered && point < missed) missed = point;
        for (auto* item = choice.items; item < choice.items + choice.count; ++item) {
            if (item->family != &family) continue;
            if (covered && batch.dy) assemble(item->kernel, radial, dx * inverse_rho, dy * inverse_rho, dyadic);
            const Number* from = batch.dy ? dyadic : radial + item->kernel[FIRST_FUNCTION];
            double* to = batch.values + 2 * (point * choice.width + item->offset);
            for (int i = 0; i < item->width; ++i) {
                to[2 * i] = covered ? from[i].re : NAN;
                to[2 * i + 1] = covered ? from[i].im * batch.imaginary_sign : NAN;
            }
        }
    }
    return missed;
}

int run(const greentab_table* table, const char* names, int flags, bool radial, Batch batch) {
    static constexpr decltype(&fill<1>) FILLS[MAX_FUNCTIONS] = {fill<1>, fill<2>, fill<3>, fill<4>, fill<5>};
    Choice choice;
    if (const int status = choose(table, names, radial, choice)) return status;
    if (const int status = read_flags(flags, choice, batch)) return status;
    if (batch.count && !(batch.dx && (batch.dy || radial) && batch.z && batch.z_src && batch.values)) {
        return fail(GREENTAB_BAD_ARGUMENT, "no array may be NULL");
    }
    batch.imaginary_sign = table->facts[IS_PHYSICS] != 0 ? -1 : 1;
    size_t missed = batch.count;
    bool done[MAX_FAMILIES] = {};
    for (int i = 0; i < choice.count; ++i) {
        const Family* family = choice.items[i].family;
        if (done[family - table->families]) continue;
        done[family - table->families] = true;
        const size_t first = FILLS[family->forest.functions - 1](*family, choice, batch);
        missed = first < missed ? first : missed;
    }
    if (missed == batch.count) return GREENTAB_OK;
    return fail(GREENTAB_OUT_OF_RANGE, "the table does not cover point %zu (from 0): rho = %.9g, z = %.9g, z_src = %.9g m",
                missed, radial ? batch.dx[missed] : hypot(batch.dx[missed], batch.dy[missed]), batch.z[missed],
                batch.z_src[missed]);
}

size_t width(const greentab_table* table, const char* names, bool radial) {
    Choice choice;
    return choose(table, names, radial, choice) == GREENTAB_OK ? choice.width : 0;
}

}  // namespace
}  // namespace greentab

int greentab_evaluate(const greentab_table* table, const char* kernels, int flags, size_t count, const double* dx,
                      const double* dy, const double* z, const double* z_src, double* values) {
    return greentab::run(table, kernels, flags, false, {count, dx, dy, z, z_src, values, 0, 0, 0, 1});
}

int greentab_radial(const greentab_table* table, const char* kernels, int flags, size_t count, const double* rho,
                    const double* z, const double* z_src, double* values) {
    return greentab::run(table, kernels, flags, true, {count, rho, nullptr, z, z_src, values, 0, 0, 0, 1});
}

size_t greentab_width(const greentab_table* table, const char* kernels) { return greentab::width(table, kernels, false); }

size_t greentab_radial_width(const greentab_table* table, const char* kernels) {
    return greentab::width(table, kernels, true);
}
