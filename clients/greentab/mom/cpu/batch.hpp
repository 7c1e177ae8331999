// Lookups are several times faster in bulk. So the fill runs twice: once to list its points, and once on their values.
#pragma once

#include "shared_heights.hpp"

#include <lookup_blocks.hpp>

#include <stdlib.h>

#include "api.hpp"

namespace greentab::mom {
namespace {

// The points that share their sides and their want. A std::vector's code could come from another instruction set's copy.
class List {
    struct Place {
        double rho, z, z_src;
    };
    Place* places = nullptr;
    Number* values = nullptr;
    std::ptrdiff_t count = 0, room = 0, read = 0;
    bool level = true;

    template <class Item> void grow(Item*& items, int each) {
        void* moved = realloc(items, room * each * sizeof(Item));
        if (!moved) out_of_memory();
        items = static_cast<Item*>(moved);
    }

  public:
    List() = default;
    List(const List&) = delete;
    ~List() { free(places), free(values); }

    void clear() { count = read = 0, level = true; }

    GT_FN void add(double rho, double z, double z_src) {
        if (count == room) room = 2 * room + 1024, grow(places, 1), grow(values, FUNCTIONS);
        places[count++] = {rho, z, z_src};
        level &= (z == places->z) & (z_src == places->z_src);
    }

    bool look_up(const Forest& forest, int side, int side_src, int want) {
        if (!count) return true;
        const Column rho{&places->rho, 3}, z{&places->z, level ? 0 : 3}, z_src{&places->z_src, level ? 0 : 3};
        const LookupWork work{forest, rho, rho, z, z_src, side, side_src, want, 0, nullptr, {values}};
        return look_up_family<FUNCTIONS, SharedHeightSeries<FUNCTIONS>>(work, 0, count) == ALL_COVERED;
    }

    GT_FN int size() const { return (int)count; }
    GT_FN const Number* values_at(int n) const { return values + FUNCTIONS * n; }
    GT_FN double next_rho() const { return places[read].rho; }
    GT_FN const Number* next() { return values + FUNCTIONS * read++; }
};

struct Batch {
    Forest forest;
    bool listing = true;
    std::ptrdiff_t count = 0;
    List lists[8];

    GT_FN List& list(int side, int side_src, int want) { return lists[4 * (side == BELOW) + 2 * (side_src == BELOW) + want]; }

    GT_FN void operator()(double rho, double z, double z_src, int side, int side_src, int want, Number* out) {
        if (listing) list(side, side_src, want).add(rho, z, z_src), ++count;
        else __builtin_memcpy(out, list(side, side_src, want).next(), FUNCTIONS * sizeof(Number));
    }

    void start() {
        listing = true, count = 0;
        for (List& list : lists) list.clear();
    }

    // False if the table does not cover some point.
    bool look_up() {
        listing = false;
        for (int n = 0; n < 8; ++n) {
            if (!lists[n].look_up(forest, n & 4 ? BELOW : ABOVE, n & 2 ? BELOW : ABOVE, n & 1)) return false;
        }
        return true;
    }
};

}  // namespace
}  // namespace greentab::mom
