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

# Compiles `source` into `module` once for each instruction set; the module picks one at run time. Each copy is
# compiled with the macro `definition` followed by the name of its set, which keeps the copies' symbols apart.
function(add_for_each_instruction_set module source definition)
  set(instruction_sets baseline)
  set(baseline_flags "")
  set(avx2_flags -mavx2 -mfma)
  set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mfma)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    list(APPEND instruction_sets avx2 avx512)
    target_compile_definitions(${module} PRIVATE GT_X86_TARGETS)
  endif()
  foreach(name IN LISTS instruction_sets)
    set(copy ${module}_${name})
    add_library(${copy} OBJECT ${source})
    target_compile_definitions(${copy} PRIVATE ${definition}${name})
    target_compile_options(${copy} PRIVATE -O2 -Wall -fno-math-errno -fno-strict-aliasing -ffp-contract=fast ${${name}_flags})
    target_link_libraries(${module} PRIVATE ${copy})
  endforeach()
endfunction()

add_for_each_instruction_set(_core kernels/cpu/kernels.cpp GT_TARGET=)

install(TARGETS _core LIBRARY DESTINATION greentab_kernels)
add_subdirectory(clients/greentab/mom/cpu)
add_subdirectory(clients/greentab/mom/levels)
