// greentab_kernels._core: hands NumPy arrays to the kernels of the best instruction set that this CPU has.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <string>

#include "api.hpp"
#include "arrays.hpp"
#include "threads.hpp"

using namespace greentab;

namespace {

using Strided = nb::ndarray<const double, nb::ndim<1>, nb::device::cpu>;

constexpr std::ptrdiff_t POINTS_PER_TASK = 4096;

std::vector<const Kernels*> usable_kernels() {
    std::vector<const Kernels*> usable;
#ifdef GT_X86_TARGETS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
            usable.push_back(&avx512_kernels);
        }
        usable.push_back(&avx2_kernels);
    }
#endif
    usable.push_back(&baseline_kernels);
    return usable;
}

const Kernels& kernels_named(const std::string& name) {
    for (const Kernels* kernels : usable_kernels()) {
        if (name == kernels->name) return *kernels;
    }
    throw nb::value_error("this CPU lacks that instruction set");
}

void panel_sums(const std::string& target, int threads, nb::handle medium, nb::handle integrand, Array<const double> rule,
                nb::handle panels, Array<const int> jobs, Array<const double> rho, Array<const double> z,
                Array<const double> z_src, Array<Cell> value, Array<double> error, Array<double> bulk) {
    const Kernels& kernels = kernels_named(target);
    const PanelWork work{
        {numbers_of(medium, "layers"), numbers_of(medium, "walls"), data_of<double>(medium, "bounds"),
         extent_of<double>(medium, "thickness", 0)},
        {data_of<int>(integrand, "cases"), numbers_of(integrand, "coefficients"), data_of<int>(integrand, "factors"),
         numbers_of(integrand, "images"), data_of<int>(integrand, "orders"), extent_of<int>(integrand, "orders", 0)},
        rule.data(), numbers_of(panels, "ends"), data_of<int>(panels, "flags"), jobs.data(),
        rho.data(), z.data(), z_src.data(), (int)rho.shape(1), (int)z.shape(1), (int)z_src.shape(1),
        (Number*)value.data(), error.data(), bulk.data()};
    const std::ptrdiff_t count = jobs.shape(0);
    const nb::gil_scoped_release release;

    struct alignas(64) CacheLine {
        char bytes[64];
    };
    const std::size_t lines = kernels.scratch_bytes(work) / sizeof(CacheLine) + 1;
    threads = (int)std::min<std::ptrdiff_t>(threads, count);
    const std::unique_ptr<CacheLine[]> scratch(new CacheLine[lines * threads]);
    std::vector<std::ptrdiff_t> order(count);  // the longest first, so that the threads end together
    for (std::ptrdiff_t i = 0; i < count; ++i) order[i] = i;
    std::stable_sort(order.begin(), order.end(), [&](auto a, auto b) { return work.jobs[3 * a + 2] > work.jobs[3 * b + 2]; });
    in_parallel(count, threads, [&](std::ptrdiff_t i, int thread) { kernels.sum_job(work, order[i], &scratch[thread * lines]); });
}

std::ptrdiff_t look_up_points(const std::string& target, int threads, const OpenForest& open, Strided dx, Strided dy, Strided z,
                              Strided z_src, int side, int side_src, int want, Array<const int> layouts,
                              const std::vector<Array<Cell>>& out) {
    const Kernels& kernels = kernels_named(target);
    const auto column = [](const Strided& values) { return Column{values.data(), (std::ptrdiff_t)values.stride(0)}; };
    LookupWork work{open.forest, column(dx), column(dy), column(z), column(z_src), side, side_src, want,
                    (int)layouts.shape(0), layouts.data(), {}};
    for (std::size_t i = 0; i < out.size() && i < MAX_FUNCTIONS; ++i) work.out[i] = (Number*)out[i].data();
    const std::ptrdiff_t count = dx.shape(0);
    const nb::gil_scoped_release release;

    // Long tasks keep two threads from faulting in the same fresh huge page.
    const std::ptrdiff_t size = std::max(POINTS_PER_TASK, count / (8 * threads));
    std::vector<std::ptrdiff_t> missed((count + size - 1) / size);
    in_parallel(missed.size(), threads, [&](std::ptrdiff_t task, int) {
        missed[task] = kernels.look_up(work, task * size, std::min(count, (task + 1) * size));
    });
    for (const std::ptrdiff_t point : missed) {
        if (point >= 0) return point;
    }
    return -1;
}

}  // namespace

NB_MODULE(_core, module) {
    module.def("instruction_sets", [] {
        std::vector<std::string> names;
        for (const Kernels* kernels : usable_kernels()) names.push_back(kernels->name);
        return names;
    });
    module.def("panel_sums", panel_sums);
    nb::class_<OpenForest>(module, "OpenForest").def(nb::init<nb::handle, nb::handle, Array<const int>, bool>());
    module.def("look_up", look_up_points);
    module.def("bessel", [](const std::string& target, Array<const Cell> x, int kind, Array<Cell> out) {
        kernels_named(target).bessel((const Number*)x.data(), x.size(), kind, (Number*)out.data());
    });
}
