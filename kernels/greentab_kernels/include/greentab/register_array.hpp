// Reads an array of N with a chain of choices, which a GPU keeps in registers.
#pragma once

#include "complex.hpp"

namespace greentab {

template <class Item, int N> struct Picker {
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
