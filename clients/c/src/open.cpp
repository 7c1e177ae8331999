// Reading the file that tables/store/export.py writes. docs/own-solver.md describes it.
#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "table.hpp"

namespace greentab {
namespace {

static_assert(sizeof(int) == 4 && sizeof(long long) == 8 && sizeof(Number) == 16, "the file's arrays are used in place");

constexpr char MAGIC[] = "\x89GTAB\r\n\x1a";
constexpr uint32_t VERSION = 2, FIRST_WITH_PLANES = 2;
constexpr size_t VERSION_AT = 8, CHECKSUM_AT = 12, SIZE_AT = 16, FAMILIES_AT = 24, HEADER_BYTES = 32;
constexpr uint64_t WORD = 8;  // bytes of an array's length, and the multiple that the array is padded to
constexpr long long MOST_ROWS = INT_MAX / 16;  // of an array that lookup.hpp indexes with an int
enum Limit { ROUNDING, FURTHEST, NEAREST, IS_POTENTIAL, LIMITS };

template <class T> T field(const unsigned char* bytes, size_t offset) {
    T value;
    memcpy(&value, bytes + offset, sizeof value);
    return value;
}

// The CRC-32 of zlib.
uint32_t checksum(const unsigned char* bytes, size_t size) {
    uint32_t remainders[256], sum = ~0u;
    for (uint32_t byte = 0; byte < 256; ++byte) {
        uint32_t r = byte;
        for (int bit = 0; bit < 8; ++bit) r = r >> 1 ^ (r & 1 ? 0xEDB88320u : 0);
        remainders[byte] = r;
    }
    for (size_t i = 0; i < size; ++i) sum = sum >> 8 ^ remainders[(sum ^ bytes[i]) & 255];
    return ~sum;
}

// Hands out the file's arrays in turn. After the first one that does not fit, `sound` is false and none may be read.
struct Arrays {
    const unsigned char *next, *end;
    bool sound = true;

    // Points `items` at the next array, and returns its number of rows.
    template <class T> long long any(const T*& items, long long columns, long long most = MOST_ROWS) {
        const uint64_t left = end - next, row = columns * sizeof(T);
        sound = sound && left >= WORD;
        if (!sound) return 0;
        const uint64_t size = field<uint64_t>(next, 0);
        sound = size <= left - WORD && size % row == 0 && size / row <= (uint64_t)most;
        if (!sound) return 0;
        items = reinterpret_cast<const T*>(next + WORD);
        next += WORD + (size + WORD - 1) / WORD * WORD;  // the file is whole words too, so this stays within it
        return size / row;
    }
    template <class T> void exactly(const T*& items, long long columns, long long rows) {
        if (any(items, columns) != rows) sound = false;
    }
    void text(const char*& characters) {
        const long long size = any(characters, 1, LLONG_MAX);
        sound = sound && size > 0 && characters[size - 1] == 0;
    }
};

bool read_family(Arrays& arrays, uint32_t version, Family& family) {
    Forest& forest = family.forest;
    const double* limits = nullptr;
    arrays.exactly(limits, LIMITS, 1);
    family.kernel_count = arrays.any(family.names, NAME_BYTES, MAX_FUNCTIONS);
    arrays.exactly(family.kernels, KERNEL_COLUMNS, family.kernel_count);
    forest.functions = (int)arrays.any(forest.traits, TRAIT_COLUMNS, MAX_FUNCTIONS);
    forest.z.count = (int)arrays.any(forest.z.rows, SEGMENT_COLUMNS);
    forest.z_src.count = (int)arrays.any(forest.z_src.rows, SEGMENT_COLUMNS);
    family.blocks = (long long)forest.z.count * forest.z_src.count;
    if (!arrays.sound || !forest.functions || !family.blocks) return false;
    arrays.exactly(forest.blocks, BLOCK_COLUMNS, family.blocks);
    family.nodes = arrays.any(forest.axes, 1);
    arrays.exactly(forest.splits, 1, family.nodes);
    arrays.exactly(forest.links, LINKS_PER_NODE, family.nodes);
    family.patches = arrays.any(forest.boxes, BOX_ENDS);
    arrays.exactly(forest.patches, PATCH_COLUMNS, family.patches);
    family.rows = arrays.any(forest.rows, 1, LLONG_MAX);
    family.coefficients = arrays.any(forest.coefficients, forest.functions, LLONG_MAX);
    family.images = arrays.any(forest.images, IMAGE_COLUMNS + forest.functions);
    if (version >= FIRST_WITH_PLANES) {
        family.plane_sets = arrays.any(forest.planes, PLANES * BLOCK_COLUMNS);
        arrays.exactly(forest.mirrors, 2, family.plane_sets);
    }
    forest.z.rounding = forest.z_src.rounding = limits[ROUNDING];
    forest.rho_max = limits[FURTHEST];
    forest.r_min = limits[NEAREST];
    forest.potential = limits[IS_POTENTIAL] != 0;
    return arrays.sound;
}

bool is_positive(double value) { return isfinite(value) && value > 0; }

int read_contents(greentab_table& table, size_t size) {
    const uint64_t count = field<uint64_t>(table.bytes, FAMILIES_AT);
    const uint32_t version = field<uint32_t>(table.bytes, VERSION_AT);
    Arrays arrays{table.bytes + HEADER_BYTES, table.bytes + size};
    arrays.text(table.handle);
    arrays.text(table.request);
    arrays.exactly(table.facts, FACTS, 1);
    bool sound = arrays.sound && count >= 1 && count <= MAX_FAMILIES;
    for (uint64_t i = 0; sound && i < count; ++i) sound = read_family(arrays, version, table.families[table.family_count++]);
    if (!sound || arrays.next != arrays.end) return fail(GREENTAB_CORRUPT, "the table's arrays do not fit together");
    if (!is_positive(table.facts[FREQUENCY]) || !is_positive(table.facts[RHO_MAX]) || !is_positive(table.facts[TOL])) {
        return fail(GREENTAB_CORRUPT, "the table's frequency, rho.max and tol are not all positive numbers");
    }
    for (int i = 0; i < table.family_count; ++i) {
        if (const int status = check(table.families[i])) return status;
    }
    return GREENTAB_OK;
}

int read_file(FILE* file, const char* path, greentab_table& table) {
    unsigned char header[HEADER_BYTES];
    const bool whole = fread(header, 1, HEADER_BYTES, file) == HEADER_BYTES;
    if (ferror(file)) return fail(GREENTAB_CANNOT_READ, "%s cannot be read; is it a file from `greentab export`?", path);
    if (!whole || memcmp(header, MAGIC, VERSION_AT) != 0) {
        return fail(GREENTAB_CORRUPT, "%s is not a table written by `greentab export`", path);
    }
    if (const uint32_t version = field<uint32_t>(header, VERSION_AT); version < 1 || version > VERSION) {
        return fail(version ? GREENTAB_NEWER_FORMAT : GREENTAB_CORRUPT, "%s has format %lu; this library reads 1 to %lu",
                    path, (unsigned long)version, (unsigned long)VERSION);
    }
    const long size = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    if (size < 0 || fseek(file, 0, SEEK_SET) != 0) return fail(GREENTAB_CANNOT_READ, "%s has no known size", path);
    if (size < (long)HEADER_BYTES || (uint64_t)size != field<uint64_t>(header, SIZE_AT) || size % WORD != 0) {
        return fail(GREENTAB_CORRUPT, "%s is not as long as its header says; it may be cut short", path);
    }
    table.bytes = static_cast<unsigned char*>(malloc(size));
    if (!table.bytes) return fail(GREENTAB_OUT_OF_MEMORY, "no memory for the %ld bytes of %s", size, path);
    if (fread(table.bytes, 1, size, file) != (size_t)size) return fail(GREENTAB_CANNOT_READ, "%s cannot be read", path);
    if (checksum(table.bytes + SIZE_AT, size - SIZE_AT) != field<uint32_t>(header, CHECKSUM_AT)) {
        return fail(GREENTAB_CORRUPT, "%s is damaged: its checksum does not match", path);
    }
    return read_contents(table, size);
}

}  // namespace
}  // namespace greentab

using namespace greentab;

int greentab_open(const char* path, greentab_table** table) {
    if (table) *table = nullptr;
    if (!path || !table) return fail(GREENTAB_BAD_ARGUMENT, "the path and the table must not be NULL");
    FILE* file = fopen(path, "rb");
    if (!file) return fail(GREENTAB_CANNOT_READ, "%s cannot be opened: %s", path, strerror(errno));
    auto* opened = static_cast<greentab_table*>(calloc(1, sizeof(greentab_table)));
    const int status = opened ? read_file(file, path, *opened) : fail(GREENTAB_OUT_OF_MEMORY, "out of memory");
    fclose(file);
    if (status == GREENTAB_OK) *table = opened;
    else greentab_close(opened);
    return status;
}

void greentab_close(greentab_table* table) {
    if (table) free(table->bytes);
    free(table);
}

double greentab_frequency(const greentab_table* table) { return table ? table->facts[FREQUENCY] : NAN; }
double greentab_rho_max(const greentab_table* table) { return table ? table->facts[RHO_MAX] : NAN; }
double greentab_tol(const greentab_table* table) { return table ? table->facts[TOL] : NAN; }
const char* greentab_handle(const greentab_table* table) { return table ? table->handle : ""; }
const char* greentab_request(const greentab_table* table) { return table ? table->request : ""; }
