# greentab.mom._levels: the fill between horizontal triangles, which keeps its geometry from one frequency to the next.
nanobind_add_module(mom_levels NOMINSIZE module.cpp)
set_target_properties(mom_levels PROPERTIES OUTPUT_NAME _levels)
target_include_directories(mom_levels PRIVATE ${PROJECT_SOURCE_DIR}/kernels/cpu)
target_compile_options(mom_levels PRIVATE -O3 -Wall -fno-math-errno -fno-strict-aliasing)
target_link_libraries(mom_levels PRIVATE Threads::Threads)

install(TARGETS mom_levels LIBRARY DESTINATION greentab/mom)
