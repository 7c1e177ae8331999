# greentab.mom._core. Like the kernels, the fill is built once for each instruction set.
include_directories(../greentab/mom/include ../../kernels/cpu)

nanobind_add_module(mom_core NOMINSIZE module.cpp)
set_target_properties(mom_core PROPERTIES OUTPUT_NAME _core)
target_link_libraries(mom_core PRIVATE Threads::Threads)

function(add_fill name)
  add_library(fill_${name} OBJECT tiles.cpp)
  target_compile_definitions(fill_${name} PRIVATE GT_FILL_TILE=fill_tile_${name})
  target_compile_options(fill_${name} PRIVATE -O2 -Wall -fno-math-errno -fno-strict-aliasing -ffp-contract=fast ${ARGN})
  target_link_libraries(mom_core PRIVATE fill_${name})
endfunction()

add_fill(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  add_fill(avx2 -mavx2 -mfma)
  add_fill(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
  target_compile_definitions(mom_core PRIVATE GT_X86_TARGETS)
endif()

install(TARGETS mom_core LIBRARY DESTINATION greentab/mom)
