cmake_minimum_required(VERSION 3.18...3.30)
project(greentab LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)
include_directories(kernels/greentab_kernels/include)

nanobind_add_module(_core NOMINSIZE kernels/cpu/module.cpp)
target_link_libraries(_core PRIVATE Threads::Threads)

# GCC would otherwise copy structs of vectors with string instructions, which costs a fifth of the layer recursion.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-mmemcpy-strategy=vector_loop:-1:noalign GT_VECTOR_COPIES)
if(GT_VECTOR_COPIES)
  add_compile_options(-mmemcpy-strategy=vector_loop:4096:noalign,libcall:-1:noalign)
endif()

# The kernels are built once for each instruction set, and the module picks one at run time.
function(add_kernels name)
  add_library(${name} OBJECT kernels/cpu/kernels.cpp)
  target_compile_definitions(${name} PRIVATE GT_TARGET=${name})
  target_compile_options(${name} PRIVATE -O2 -Wall -fno-math-errno -fno-strict-aliasing -ffp-contract=fast ${ARGN})
  target_link_libraries(_core PRIVATE ${name})
endfunction()

add_kernels(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  add_kernels(avx2 -mavx2 -mfma)
  add_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
  target_compile_definitions(_core PRIVATE GT_X86_TARGETS)
endif()

install(TARGETS _core LIBRARY DESTINATION greentab_kernels)
add_subdirectory(clients/cpu)
