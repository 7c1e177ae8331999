// Batches of lookups. All that a call changes is its own, or the caller's array.
#include <stdlib.h>
#include <string.h>

#ifdef __GNUC__
#include "lookup_blocks.hpp"
#endif

#include "table.hpp"

namespace greentab {
namespace {

constexpr int MAX_CHOSEN = 32;
constexpr int DYADIC_ENTRIES = 9;
constexpr int SIDE_BITS = GREENTAB_ABOVE | GREENTAB_BELOW;
constexpr size_t FEWEST_TOGETHER = 64, MOST_TOGETHER = 4096;  // points: enough to share patches, and to stay in cache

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
    int side = 0, side_src = 0, want = 0;  // these are set from the flags and the table
    double imaginary_sign = 1;
};

// Tables hold values for exp(+jwt). Those for exp(-iwt) are their conjugates.
double imaginary_sign_of(const greentab_table& table) { return table.facts[IS_PHYSICS] != 0 ? -1 : 1; }

bool add(const greentab_table& table, const char* name, size_t length, bool radial, Choice& choice) {
    for (const Family* family = table.families; family < table.families + table.family_count; ++family) {
        for (int i = 0; i < family->kernel_count; ++i) {
            const char* known = family->names + i * NAME_BYTES;
            if (strlen(known) != length || memcmp(known, name, length) != 0) continue;
            const int* kernel = family->kernels + i * KERNEL_COLUMNS;
            const int width = radial ? kernel[FUNCTION_COUNT] : kernel[IS_SCALAR] ? 1 : DYADIC_ENTRIES;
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
    batch.side = flags & SIDE_BITS;
    batch.side_src = (flags / GREENTAB_SRC_ABOVE) & SIDE_BITS;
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

double distance(const Batch& batch, size_t point) {
    return batch.dy ? sqrt(batch.dx[point] * batch.dx[point] + batch.dy[point] * batch.dy[point]) : batch.dx[point];
}

// Writes one family's kernels at a point, from its radial functions; NaN if there are none.
void store(const Family& family, const Choice& choice, const Batch& batch, size_t point, double rho, const Number* radial) {
    const double inverse_rho = rho > 0 ? 1 / rho : 0, sign = batch.imaginary_sign;
    for (auto* item = choice.items; item < choice.items + choice.count; ++item) {
        if (item->family != &family) continue;
        double* to = batch.values + 2 * (point * choice.width + item->offset);
        if (!radial) {
            for (int i = 0; i < 2 * item->width; ++i) to[i] = NAN;
            continue;
        }
        Number dyadic[DYADIC_ENTRIES];
        if (batch.dy) assemble(item->kernel, radial, batch.dx[point] * inverse_rho, batch.dy[point] * inverse_rho, dyadic);
        const Number* from = batch.dy ? dyadic : radial + item->kernel[FIRST_FUNCTION];
        for (int i = 0; i < item->width; ++i) {
            to[2 * i] = from[i].re;
            to[2 * i + 1] = from[i].im * sign;
        }
    }
}

template <int F> bool look_up_one(const Forest& forest, const Batch& batch, size_t point, double rho, Number* radial) {
    return look_up<F>(forest, rho, batch.z[point], batch.z_src[point], batch.side, batch.side_src, batch.want, radial);
}

// Many points at once, by the vector code of the Python package. False if some point is not covered, or it cannot run.
bool fill_together([[maybe_unused]] const Family& family, [[maybe_unused]] const Choice& choice,
                   [[maybe_unused]] const Batch& batch, [[maybe_unused]] size_t first, [[maybe_unused]] size_t count) {
#ifdef __GNUC__
    const int functions = family.forest.functions;
    if (count < FEWEST_TOGETHER) return false;
    double* rho = static_cast<double*>(malloc(count * (sizeof(double) + functions * sizeof(Number))));  // then `radial`
    if (!rho) return false;
    Number* radial = reinterpret_cast<Number*>(rho + count);
    for (size_t i = 0; i < count; ++i) rho[i] = distance(batch, first + i);
    const LookupWork work{family.forest, {rho, 1}, {rho, 0}, {batch.z + first, 1}, {batch.z_src + first, 1},
                          batch.side, batch.side_src, batch.want, 0, nullptr, {radial}};
    const bool covered = look_up_points(work, 0, count) < 0;
    for (size_t i = 0; covered && i < count; ++i) store(family, choice, batch, first + i, rho[i], radial + i * functions);
    free(rho);
    return covered;
#else
    return false;
#endif
}

// Fills in one family's kernels. Returns the first point that is not covered, or the count.
size_t fill(const Family& family, const Choice& choice, const Batch& batch) {
    static constexpr decltype(&look_up_one<1>) BY_FUNCTIONS[MAX_FUNCTIONS] = {
        look_up_one<1>, look_up_one<2>, look_up_one<3>, look_up_one<4>, look_up_one<5>};
    size_t missed = batch.count;
    for (size_t first = 0; first < batch.count; first += MOST_TOGETHER) {
        const size_t count = batch.count - first < MOST_TOGETHER ? batch.count - first : MOST_TOGETHER;
        if (fill_together(family, choice, batch, first, count)) continue;
        for (size_t point = first; point < first + count; ++point) {
            const double rho = distance(batch, point);
            Number radial[MAX_FUNCTIONS];
            const bool covered = BY_FUNCTIONS[family.forest.functions - 1](family.forest, batch, point, rho, radial);
            store(family, choice, batch, point, rho, covered ? radial : nullptr);
            if (!covered && point < missed) missed = point;
        }
    }
    return missed;
}

int run(const greentab_table* table, const char* names, int flags, bool radial, Batch batch) {
    Choice choice;
    if (const int status = choose(table, names, radial, choice)) return status;
    if (const int status = read_flags(flags, choice, batch)) return status;
    if (batch.count && !(batch.dx && (batch.dy || radial) && batch.z && batch.z_src && batch.values)) {
        return fail(GREENTAB_BAD_ARGUMENT, "no array may be NULL");
    }
    batch.imaginary_sign = imaginary_sign_of(*table);
    size_t missed = batch.count;
    bool done[MAX_FAMILIES] = {};
    for (int i = 0; i < choice.count; ++i) {
        const Family* family = choice.items[i].family;
        if (done[family - table->families]) continue;
        done[family - table->families] = true;
        const size_t first = fill(*family, choice, batch);
        missed = first < missed ? first : missed;
    }
    if (missed == batch.count) return GREENTAB_OK;
    return fail(GREENTAB_OUT_OF_RANGE, "the table does not cover point %zu (from 0): rho = %.9g, z = %.9g, z_src = %.9g m",
                missed, distance(batch, missed), batch.z[missed], batch.z_src[missed]);
}

// A block that is stored as its mirror image holds the terms of the partner functions, with the heights exchanged.
greentab_term term_of(const Forest& forest, const Number* image, int function, bool exchanged, double imaginary_sign) {
    const int* trait = forest.traits + function * TRAIT_COLUMNS;
    const bool direct = image[IS_DIRECT].re != 0;
    const double sign = exchanged ? trait[PARTNER_SIGN] * (direct && trait[ORDER] ? -1.0 : 1.0) : 1.0;
    const Number c = image[IMAGE_COLUMNS + (exchanged ? trait[PARTNER] : function)] * sign;
    const Number at = image[exchanged ? STRETCH_SRC : STRETCH], at_src = image[exchanged ? STRETCH : STRETCH_SRC];
    return {0, trait[ORDER], direct, image[HEIGHT].re, image[LENGTH].re, {c.re, c.im * imaginary_sign},
            {at.re, at.im * imaginary_sign}, {at_src.re, at_src.im * imaginary_sign}};
}

int list_terms(const greentab_table* table, const char* names, int flags, double z, double z_src, size_t capacity,
               greentab_term* terms, size_t& count) {
    Choice choice;
    Batch batch{};
    if (const int status = choose(table, names, true, choice)) return status;
    if (const int status = read_flags(flags | GREENTAB_REGULAR, choice, batch)) return status;
    for (auto* item = choice.items; item < choice.items + choice.count; ++item) {
        const Forest& forest = item->family->forest;
        const Query query = start_query(forest, 0, z, z_src, batch.side, batch.side_src, WANT_PART);
        if (query.link == UNCOVERED) {
            return fail(GREENTAB_OUT_OF_RANGE, "the table does not cover z = %.9g, z_src = %.9g m", z, z_src);
        }
        for (int i = 0; i < query.block[BLOCK_IMAGE_COUNT]; ++i) {
            const Number* image = forest.images + (query.block[BLOCK_FIRST_IMAGE] + i) * (IMAGE_COLUMNS + forest.functions);
            for (int f = 0; f < item->width; ++f) {
                greentab_term term = term_of(forest, image, item->kernel[FIRST_FUNCTION] + f,
                                             query.block[EXCHANGE] == ALWAYS, imaginary_sign_of(*table));
                if (term.coefficient[0] == 0 && term.coefficient[1] == 0) continue;
                term.function = (int)item->offset + f;
                if (terms && count < capacity) terms[count] = term;
                ++count;
            }
        }
    }
    if (terms && count > capacity) return fail(GREENTAB_BAD_ARGUMENT, "%zu terms do not fit in %zu", count, capacity);
    return GREENTAB_OK;
}

size_t width(const greentab_table* table, const char* names, bool radial) {
    Choice choice;
    return choose(table, names, radial, choice) == GREENTAB_OK ? choice.width : 0;
}

}  // namespace
}  // namespace greentab

int greentab_evaluate(const greentab_table* table, const char* kernels, int flags, size_t count, const double* dx,
                      const double* dy, const double* z, const double* z_src, double* values) {
    return greentab::run(table, kernels, flags, false, {count, dx, dy, z, z_src, values});
}

int greentab_radial(const greentab_table* table, const char* kernels, int flags, size_t count, const double* rho,
                    const double* z, const double* z_src, double* values) {
    return greentab::run(table, kernels, flags, true, {count, rho, nullptr, z, z_src, values});
}

int greentab_singular_terms(const greentab_table* table, const char* kernels, int flags, double z, double z_src,
                            size_t capacity, greentab_term* terms, size_t* count) {
    if (!count) return greentab::fail(GREENTAB_BAD_ARGUMENT, "the count must not be NULL");
    *count = 0;
    return greentab::list_terms(table, kernels, flags, z, z_src, capacity, terms, *count);
}

size_t greentab_width(const greentab_table* table, const char* kernels) { return greentab::width(table, kernels, false); }

size_t greentab_radial_width(const greentab_table* table, const char* kernels) {
    return greentab::width(table, kernels, true);
}
