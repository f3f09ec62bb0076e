cmake_minimum_required(VERSION 3.20)
project(strucchg LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
option(STRUCCHG_WERROR "Treat compiler warnings as errors" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

find_package(xsimd 13 CONFIG QUIET)
if(xsimd_FOUND)
  set(XSIMD_HEADERS ${xsimd_INCLUDE_DIRS})
else()
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c
            "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
    OUTPUT_VARIABLE XSIMD_HEADERS OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endif()

# An isolated build finds these headers in a new folder each time. Behind links they keep one name,
# so that a compiler cache recognises them.
set(LINKED_HEADERS ${CMAKE_BINARY_DIR}/include)
file(MAKE_DIRECTORY ${LINKED_HEADERS})
file(CREATE_LINK ${XSIMD_HEADERS}/xsimd ${LINKED_HEADERS}/xsimd SYMBOLIC)
file(CREATE_LINK ${pybind11_INCLUDE_DIR}/pybind11 ${LINKED_HEADERS}/pybind11 SYMBOLIC)

add_library(sc_options INTERFACE)
target_include_directories(sc_options INTERFACE src)
# Without contraction a result does not depend on which loops the compiler chose to vectorise.
target_compile_options(sc_options INTERFACE -Wall -Wextra -fno-math-errno -ffp-contract=off
                                            $<$<BOOL:${STRUCCHG_WERROR}>:-Werror>)

file(GLOB_RECURSE CORE_SOURCES CONFIGURE_DEPENDS src/sc_core/*.cpp)
set(LANE_SOURCES ${CORE_SOURCES})
list(FILTER LANE_SOURCES INCLUDE REGEX "_lanes\\.cpp$")
list(FILTER CORE_SOURCES EXCLUDE REGEX "_lanes\\.cpp$|/sc_core/bindings/")
add_library(sc_core STATIC ${CORE_SOURCES})
target_link_libraries(sc_core PUBLIC sc_options Threads::Threads)

# Every *_lanes.cpp is compiled once per instruction set. Renaming xsimd's namespace keeps the
# linker from sharing a wide inline function with narrower code.
function(add_lane_kernels name)
  add_library(sc_${name} OBJECT ${LANE_SOURCES})
  target_link_libraries(sc_${name} PRIVATE sc_options)
  target_include_directories(sc_${name} SYSTEM PRIVATE ${LINKED_HEADERS})
  target_compile_definitions(sc_${name} PRIVATE SC_LANES=${name} xsimd=xsimd_${name})
  target_compile_options(sc_${name} PRIVATE ${ARGN})
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=address")
    # Checks on each of xsimd's inlined temporaries and references take minutes to compile.
    target_compile_options(sc_${name} PRIVATE -fno-sanitize-address-use-after-scope
                           -fno-sanitize=null,alignment,object-size,vptr,pointer-overflow)
  endif()
  target_sources(sc_core PRIVATE $<TARGET_OBJECTS:sc_${name}>)
endfunction()

add_lane_kernels(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(sc_options INTERFACE SC_WIDE_LANES)
  add_lane_kernels(avx2 -mavx2 -mfma)
  # GCC 12 takes the deliberately undefined vectors in its own AVX-512 headers for mistakes.
  add_lane_kernels(avx512 -mavx512f -mavx512cd -mavx512dq -mavx2 -mfma
                   "$<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized;-Wno-maybe-uninitialized>")
endif()

file(GLOB BINDING_SOURCES CONFIGURE_DEPENDS src/sc_core/bindings/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${BINDING_SOURCES})
target_link_libraries(_core PRIVATE sc_core)
target_include_directories(_core SYSTEM PRIVATE ${LINKED_HEADERS})
# Most of a binding file's compile time goes into pybind11's templates, which one unit pays once.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# The bindings are thin glue: optimising them harder only slows the build.
set(GLUE_OPTIMISATION $<IF:$<CONFIG:Release>,-O1,-O0>)
target_compile_options(_core PRIVATE ${GLUE_OPTIMISATION})
install(TARGETS _core DESTINATION strucchg)

file(GLOB CYTHON_SOURCES CONFIGURE_DEPENDS src/sc_core/bindings/*.pyx)
foreach(source ${CYTHON_SOURCES})
  get_filename_component(module ${source} NAME_WE)
  add_custom_command(
    OUTPUT ${module}.cpp
    COMMAND Python::Interpreter -m cython -3 --cplus --module-name strucchg.${module} ${source}
            -o ${module}.cpp
    DEPENDS ${source} VERBATIM)
  python_add_library(${module} MODULE WITH_SOABI ${module}.cpp)
  target_link_libraries(${module} PRIVATE sc_core)
  target_compile_options(${module} PRIVATE ${GLUE_OPTIMISATION})
  install(TARGETS ${module} DESTINATION strucchg)
endforeach()
