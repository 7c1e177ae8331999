// A view of N items that a GPU can keep in registers. A variable index would put them in local memory, so it reads
// them with a chain of choices.
#pragma once

#include "complex.hpp"

namespace greentab {

template <class Item, int N> struct RegisterArray {
    const Item* items;

    GT_FN Item operator[](int index) const {
#ifdef __CUDACC__
        Item item = items[0];
        GT_UNROLL
        for (int i = 1; i < N; ++i) item = select(index == i, items[i], item);
        return item;
#else
        return items[index];
#endif
    }
};

}  // namespace greentab
