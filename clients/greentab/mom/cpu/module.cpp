// greentab.mom._core: the threaded loop over pairs of triangles.
#include <nanobind/stl/string.h>

#include <mutex>

#include <arrays.hpp>
#include <threads.hpp>

#include "api.hpp"

using namespace greentab;
using namespace greentab::mom;

namespace {

// Tiles share the unknowns on their borders, so a row is locked while it is added to.
struct Matrix {
    static constexpr int LOCKS = 256;
    Number* entries;
    std::ptrdiff_t columns;
    std::mutex locks[LOCKS];

    static void add(void* self, int row, const int* places, const Number* values, int count) {
        Matrix& matrix = *static_cast<Matrix*>(self);
        Number* entries = matrix.entries + row * matrix.columns;
        const std::lock_guard<std::mutex> lock(matrix.locks[row % LOCKS]);
        for (int i = 0; i < count; ++i) entries[places[i]] = entries[places[i]] + values[i];
    }
};

// `name` comes from greentab_kernels._core, which knows what this CPU can run.
FillTile* tile_function([[maybe_unused]] const std::string& name) {
#ifdef GT_X86_TARGETS
    if (name == "avx512") return fill_tile_avx512;
    if (name == "avx2") return fill_tile_avx2;
#endif
    return fill_tile_baseline;
}

Unknowns unknowns_of(nb::handle owner) {
    return {data_of<int>(owner, "facets"), data_of<int>(owner, "starts"), data_of<int>(owner, "corners"),
            data_of<int>(owner, "places"), data_of<double>(owner, "weights"), extent_of<int>(owner, "facets", 0)};
}

// Adds the tiles numbered from `first` to before `last`, by rows. False if the table does not cover some point.
bool fill_tiles(const std::string& target, int threads, nb::handle cover, nb::handle trees, Array<const int> traits, nb::handle work,
                nb::handle rows, nb::handle columns, bool half, std::ptrdiff_t first, std::ptrdiff_t last, Array<Cell> out) {
    const OpenForest open(cover, trees, traits, true);
    static std::atomic<unsigned long long> calls{0};
    Matrix matrix{(Number*)out.data(), (std::ptrdiff_t)out.shape(1), {}};
    const Fill fill{open.forest,
                    {data_of<double>(work, "facets"), numbers_of(work, "images"), data_of<int>(work, "terms"), data_of<double>(work, "rules"),
                     data_of<double>(work, "gauss"), data_of<double>(work, "settings"), data_of<double>(work, "octaves"),
                     numbers_of(work, "profiles"), extent_of<int>(work, "terms", 0)},
                    unknowns_of(rows), unknowns_of(columns), half, Matrix::add, &matrix, ++calls};
    FillTile* const fill_tile = tile_function(target);
    const nb::gil_scoped_release release;

    const std::ptrdiff_t across = (fill.columns.count + TILE - 1) / TILE;
    threads = (int)std::min<std::ptrdiff_t>(threads, last - first);
    std::atomic<bool> covered{true}, exhausted{false};
    in_parallel(last - first, threads, [&](std::ptrdiff_t task, int) {
        // Backward, since the slow tiles on the diagonal end each row.
        const int row = (int)((last - 1 - task) / across), column = (int)((last - 1 - task) % across);
        if (half && column > row) return;
        try {
            if (!fill_tile(fill, row * TILE, column * TILE)) covered = false;
        } catch (const std::bad_alloc&) {
            exhausted = true;
        }
    });
    if (exhausted) throw std::bad_alloc();
    return covered;
}

}  // namespace

void greentab::mom::out_of_memory() { throw std::bad_alloc(); }

NB_MODULE(_core, module) {
    module.def("fill_tiles", fill_tiles);
}
