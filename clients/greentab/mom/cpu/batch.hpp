// Lookups are several times faster in bulk. So the fill runs twice: once to list its points, and once on their values.
#pragma once

#include "radial_lines.hpp"

#include <stdlib.h>

#include "api.hpp"

namespace greentab::mom {
namespace {

// The points that share a Question. A std::vector's code could come from another instruction set's copy.
class List {
    Place* places = nullptr;
    Number* values = nullptr;
    std::ptrdiff_t count = 0, room = 0, read = 0;

    template <class Item> void grow(Item*& items, int each) {
        void* moved = realloc(items, room * each * sizeof(Item));
        if (!moved) out_of_memory();
        items = static_cast<Item*>(moved);
    }

  public:
    List() = default;
    List(const List&) = delete;
    ~List() { free(places), free(values); }

    void clear() { count = read = 0; }

    GT_FN void add(double rho, double z, double z_src) {
        if (count == room) room = 2 * room + 1024, grow(places, 1), grow(values, FUNCTIONS);
        places[count++] = {rho, z, z_src};
    }

    // `lines` may be null.
    bool look_up(const Forest& forest, Question question, RadialLines* lines) {
        if (!count) return true;
        return lines ? lines->look_up(forest, question, places, count, values) : look_up_places(forest, question, places, count, values);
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
    List lists[2][2][2][2];  // [whether the heights recur][side is BELOW][side_src is BELOW][want]

    GT_FN List& list(bool heights_recur, int side, int side_src, int want) { return lists[heights_recur][side == BELOW][side_src == BELOW][want]; }

    template <class Visit> GT_FN void each_list(Visit visit) {
        for (int n = 0; n < 16; ++n) {
            const bool heights_recur = n & 8;
            const Question question{n & 4 ? BELOW : ABOVE, n & 2 ? BELOW : ABOVE, n & 1};
            visit(list(heights_recur, question.side, question.side_src, question.want), heights_recur, question);
        }
    }

    void start() {
        listing = true, count = 0;
        each_list([](List& list, bool, Question) { list.clear(); });
    }

    // False if the table does not cover some point.
    bool look_up(RadialLines& lines) {
        bool covered = true;
        listing = false;
        each_list([&](List& list, bool heights_recur, Question question) {
            covered = covered && list.look_up(forest, question, heights_recur ? &lines : nullptr);
        });
        return covered;
    }
};

// A batch as the `Table` of one Pair.
struct BatchedTable {
    Batch& batch;
    const Forest& forest;
    const bool listing, heights_recur;

    GT_FN BatchedTable(Batch& batch, bool heights_recur) : batch(batch), forest(batch.forest), listing(batch.listing), heights_recur(heights_recur) {}

    GT_FN List& list(int side, int side_src, int want) const { return batch.list(heights_recur, side, side_src, want); }

    GT_FN void operator()(double rho, double z, double z_src, int side, int side_src, int want, Number* out) const {
        if (listing) list(side, side_src, want).add(rho, z, z_src), ++batch.count;
        else __builtin_memcpy(out, list(side, side_src, want).next(), FUNCTIONS * sizeof(Number));
    }
};

}  // namespace
}  // namespace greentab::mom
