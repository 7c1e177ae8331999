// A checksum finds accidents, but anyone can compute one. So every index is checked before lookup.hpp follows it.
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

bool segments_sound(const Segments& segments) {
    bool sound = finite(segments.rows, (long long)segments.count * SEGMENT_COLUMNS);
    for (int i = 0; i < segments.count; ++i) {
        const double* row = segments.rows + i * SEGMENT_COLUMNS;
        sound &= row[LOW] <= row[HIGH] && (i == 0 || row[HIGH - SEGMENT_COLUMNS] <= row[LOW]);
    }
    return sound;
}

bool blocks_sound(const Family& family) {
    bool sound = true;
    for (long long i = 0; i < family.blocks; ++i) {
        const int* block = family.forest.blocks + i * BLOCK_COLUMNS;
        for (int root = ROOT_TOTAL; root <= ROOT_DIRECT; ++root) sound &= is_link(family, block[root]);
        sound &= below(block[EXCHANGE], IF_LOWER + 1);
        sound &= spans(block[BLOCK_FIRST_IMAGE], block[BLOCK_IMAGE_COUNT], family.images);
    }
    return sound;
}

bool nodes_sound(const Family& family) {
    bool sound = finite(family.forest.splits, family.nodes);
    for (long long i = 0; i < family.nodes; ++i) sound &= below(family.forest.axes[i], 3);
    for (long long i = 0; i < 4 * family.nodes; ++i) sound &= is_link(family, family.forest.links[i]);
    return sound;
}

bool patch_sound(const Family& family, const long long* patch) {
    if (!below(patch[FORM], FORM_SMOOTH + 1)) return false;
    if (!below(patch[MODES_Z], MAX_MODES + 1) || !below(patch[MODES_SRC], MAX_MODES + 1)) return false;
    const long long rows = patch[MODES_Z] * patch[MODES_SRC];
    if (!spans(patch[FIRST_ROW], rows, family.rows)) return false;
    long long coefficients = 0;
    for (long long i = 0; i < rows; ++i) coefficients += family.forest.rows[patch[FIRST_ROW] + i];
    return spans(patch[FIRST_COEFFICIENT], coefficients, family.coefficients);
}

bool patches_sound(const Family& family) {
    bool sound = finite(family.forest.boxes, 6 * family.patches);
    for (long long i = 0; i < family.rows; ++i) sound &= family.forest.rows[i] <= MAX_MODES;
    for (long long i = 0; i < family.patches; ++i) sound &= patch_sound(family, family.forest.patches + i * PATCH_COLUMNS);
    return sound;
}

// Takes away nodes that no remaining node links to; any that are left over lie on a loop.
int check_loops(const Family& family) {
    int* parents = static_cast<int*>(calloc(2 * family.nodes + 1, sizeof(int)));
    if (!parents) return fail(GREENTAB_OUT_OF_MEMORY, "out of memory");
    int *taken = parents + family.nodes, count = 0;
    const int* links = family.forest.links;
    for (long long i = 0; i < 4 * family.nodes; ++i) {
        if (links[i] >= 0) ++parents[links[i]];
    }
    for (int node = 0; node < family.nodes; ++node) {
        if (parents[node] == 0) taken[count++] = node;
    }
    for (int i = 0; i < 4 * count; ++i) {
        const int link = links[4 * taken[i / 4] + i % 4];
        if (link >= 0 && --parents[link] == 0) taken[count++] = link;
    }
    free(parents);
    return count == family.nodes ? GREENTAB_OK : fail(GREENTAB_CORRUPT, "the table's trees have a loop");
}

const char* unsound_part(const Family& family) {
    const Forest& forest = family.forest;
    const double limits[] = {forest.z.rounding, forest.rho_max, forest.r_min};
    if (!kernels_sound(family)) return "kernels";
    if (!finite(limits, 3) || !segments_sound(forest.z) || !segments_sound(forest.z_src)) return "ranges";
    if (!blocks_sound(family) || !nodes_sound(family)) return "trees";
    if (!patches_sound(family)) return "patches";
    const bool numbers =
        finite(reinterpret_cast<const double*>(forest.coefficients), 2 * family.coefficients * forest.functions) &&
        finite(reinterpret_cast<const double*>(forest.images), 2 * family.images * (IMAGE_COLUMNS + forest.functions));
    return numbers ? nullptr : "coefficients";
}

}  // namespace

int check(const Family& family) {
    const char* part = unsound_part(family);
    return part ? fail(GREENTAB_CORRUPT, "the table's %s are not valid", part) : check_loops(family);
}

}  // namespace greentab
