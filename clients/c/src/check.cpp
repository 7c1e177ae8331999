// A checksum finds accidents, but anyone can compute one. So every index is checked before lookup.hpp follows it.
// tables/store/validate.py has the same rules, and tests/clients/c/test_bad_files.py holds the two together.
#include <stdlib.h>

#include "table.hpp"

namespace greentab {
namespace {

bool below(long long index, long long count) { return index >= 0 && index < count; }

// Whether `length` items from `first` on lie among `count`.
bool spans(long long first, long long length, long long count) {
    return first >= 0 && first <= count && length >= 0 && length <= count - first;
}

bool finite(const double* values, long long count) {
    for (long long i = 0; i < count; ++i) {
        if (!isfinite(values[i])) return false;
    }
    return true;
}

bool is_link(const Family& family, long long link) { return link >= -1 - family.patches && link < family.nodes; }

bool kernels_sound(const Family& family) {
    const int functions = family.forest.functions;
    bool sound = family.kernel_count > 0;
    for (int i = 0; i < family.kernel_count; ++i) {
        const int* kernel = family.kernels + i * KERNEL_COLUMNS;
        sound &= family.names[i * NAME_BYTES] != 0 && family.names[(i + 1) * NAME_BYTES - 1] == 0;
        sound &= kernel[FUNCTION_COUNT] > 0 && spans(kernel[FIRST_FUNCTION], kernel[FUNCTION_COUNT], functions);
        for (int slot = TT; slot <= ZZ; ++slot) {
            const bool needed = slot == TT || (slot == ZT && !kernel[IS_SCALAR]);
            sound &= below(kernel[slot], functions) || (kernel[slot] == -1 && !needed);
        }
    }
    for (int f = 0; f < functions; ++f) sound &= below(family.forest.traits[f * TRAIT_COLUMNS + PARTNER], functions);
    return sound;
}

bool limits_sound(const Forest& forest) {
    const double limits[] = {forest.z.rounding, forest.rho_max, forest.r_min};
    return finite(limits, 3) && forest.z.rounding >= 0 && 0 < forest.r_min && forest.r_min < forest.rho_max;
}

bool segments_sound(const Segments& segments) {
    bool sound = finite(segments.rows, (long long)segments.count * SEGMENT_COLUMNS);
    for (int i = 0; i < segments.count; ++i) {
        const double* row = segments.rows + i * SEGMENT_COLUMNS;
        sound &= row[LOW] <= row[HIGH] && (i == 0 || row[HIGH - SEGMENT_COLUMNS] <= row[LOW]);
    }
    return sound;
}

// The rows of blocks, or of planes.
bool rows_sound(const Family& family, const int* rows, long long count) {
    bool sound = true;
    for (long long i = 0; i < count; ++i) {
        const int* row = rows + i * BLOCK_COLUMNS;
        for (int root = ROOT_TOTAL; root <= ROOT_DIRECT; ++root) sound &= is_link(family, row[root]);
        sound &= below(row[EXCHANGE], IF_LOWER + 1);
        sound &= spans(row[BLOCK_FIRST_IMAGE], row[BLOCK_IMAGE_COUNT], family.images);
    }
    return sound;
}

bool planes_sound(const Family& family) {
    const Forest& forest = family.forest;
    bool sound = rows_sound(family, forest.planes, PLANES * family.plane_sets) && finite(forest.mirrors, 2 * family.plane_sets);
    for (long long set = 0; set < family.plane_sets; ++set) sound &= forest.mirrors[2 * set] <= forest.mirrors[2 * set + 1];
    for (long long i = 0; i < PLANES * family.plane_sets; ++i) {
        const int* plane = forest.planes + i * BLOCK_COLUMNS;
        sound &= plane[ROOT_DIRECT] == UNCOVERED && plane[EXCHANGE] == NEVER;
    }
    return sound;
}

bool nodes_sound(const Family& family) {
    bool sound = finite(family.forest.splits, family.nodes);
    for (long long i = 0; i < family.nodes; ++i) sound &= below(family.forest.axes[i], AXES);
    for (long long i = 0; i < LINKS_PER_NODE * family.nodes; ++i) sound &= is_link(family, family.forest.links[i]);
    return sound;
}

bool patch_sound(const Family& family, const long long* patch) {
    if (!below(patch[FORM], FORM_PLANES + 1)) return false;
    if (patch[FORM] == FORM_PLANES) {
        const bool no_modes = patch[MODES_Z] == 0 && patch[MODES_SRC] == 0;
        return no_modes && below(patch[PLANE_SET], family.plane_sets) && spans(patch[FIRST_COEFFICIENT], 0, family.coefficients);
    }
    if (!below(patch[MODES_Z], MAX_MODES + 1) || !below(patch[MODES_SRC], MAX_MODES + 1)) return false;
    const long long rows = patch[MODES_Z] * patch[MODES_SRC];
    if (!spans(patch[FIRST_ROW], rows, family.rows)) return false;
    long long coefficients = 0;
    for (long long i = 0; i < rows; ++i) coefficients += family.forest.rows[patch[FIRST_ROW] + i];
    return spans(patch[FIRST_COEFFICIENT], coefficients, family.coefficients);
}

bool boxes_sound(const Family& family) {
    const double* ends = family.forest.boxes;
    bool sound = finite(ends, BOX_ENDS * family.patches);
    for (long long i = 0; i < AXES * family.patches; ++i) sound &= ends[2 * i] <= ends[2 * i + 1];
    return sound;
}

bool patches_sound(const Family& family) {
    bool sound = boxes_sound(family);
    for (long long i = 0; i < family.rows; ++i) sound &= family.forest.rows[i] <= MAX_MODES;
    for (long long i = 0; i < family.patches; ++i) sound &= patch_sound(family, family.forest.patches + i * PATCH_COLUMNS);
    return sound;
}

// Every node comes before those that it links to, so no walk down a tree can go round for ever.
bool links_lead_forward(const Family& family) {
    for (long long i = 0; i < LINKS_PER_NODE * family.nodes; ++i) {
        const long long node = i / LINKS_PER_NODE, link = family.forest.links[i];
        if (link >= 0 && link <= node) return false;
    }
    return true;
}

// Whether every patch under a plane holds the total or the part, so that a lookup ends there. `under_plane` has a false
// for each node. Links lead forward, so one pass in order meets each node after all those that link to it.
bool planes_end_lookups(const Family& family, bool* under_plane) {
    const Forest& forest = family.forest;
    bool sound = true;
    const auto follow = [&](int link) {
        if (link >= 0) under_plane[link] = true;
        else if (link != UNCOVERED) sound &= patch_at(forest, link)[FORM] <= FORM_PART;
    };
    for (long long i = 0; i < PLANES * family.plane_sets; ++i) {
        follow(forest.planes[i * BLOCK_COLUMNS + ROOT_TOTAL]);
        follow(forest.planes[i * BLOCK_COLUMNS + ROOT_PART]);
    }
    for (long long i = 0; i < LINKS_PER_NODE * family.nodes; ++i) {
        if (under_plane[i / LINKS_PER_NODE]) follow(forest.links[i]);
    }
    return sound;
}

const char* unsound_part(const Family& family) {
    const Forest& forest = family.forest;
    if (!kernels_sound(family)) return "kernels";
    if (!limits_sound(forest) || !segments_sound(forest.z) || !segments_sound(forest.z_src)) return "ranges";
    if (!rows_sound(family, forest.blocks, family.blocks) || !nodes_sound(family)) return "trees";
    if (!planes_sound(family)) return "planes";
    if (!patches_sound(family)) return "patches";
    const bool numbers =
        finite(reinterpret_cast<const double*>(forest.coefficients), 2 * family.coefficients * forest.functions) &&
        finite(reinterpret_cast<const double*>(forest.images), 2 * family.images * (IMAGE_COLUMNS + forest.functions));
    return numbers ? nullptr : "coefficients";
}

}  // namespace

int check(const Family& family) {
    if (const char* part = unsound_part(family)) return fail(GREENTAB_CORRUPT, "the table's %s are not valid", part);
    if (!links_lead_forward(family)) return fail(GREENTAB_CORRUPT, "the table's trees link backward, and may loop");
    bool* under_plane = static_cast<bool*>(calloc(family.nodes + 1, sizeof(bool)));  // calloc may refuse 0 bytes
    if (!under_plane) return fail(GREENTAB_OUT_OF_MEMORY, "no memory to check the table's planes");
    const bool ends = planes_end_lookups(family, under_plane);
    free(under_plane);
    return ends ? GREENTAB_OK : fail(GREENTAB_CORRUPT, "the table's planes have a patch that needs a further lookup");
}

}  // namespace greentab
