# ampt::ampt     libampt and ampt.h
# ampt::fortran  the module `ampt`, compiled by the project's own Fortran compiler
# ampt_COUPLINGS_DIR has the sources of the couplings, such as ampt_wrf.f90.
# The host links its MPI itself.
get_filename_component(_ampt_root "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(ampt_COUPLINGS_DIR "${_ampt_root}/share/couplings")

if(NOT TARGET ampt::ampt)
  add_library(ampt::ampt SHARED IMPORTED)
  set_target_properties(ampt::ampt PROPERTIES
    IMPORTED_LOCATION "${_ampt_root}/lib/libampt.so.0"
    IMPORTED_SONAME "libampt.so.0"
    # Not for Fortran: the ampt.mod in that folder may be another compiler's.
    INTERFACE_INCLUDE_DIRECTORIES "$<$<NOT:$<COMPILE_LANGUAGE:Fortran>>:${_ampt_root}/include>")
endif()

if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET ampt::fortran)
  add_library(ampt_fortran STATIC EXCLUDE_FROM_ALL "${_ampt_root}/share/ampt.f90")
  set_target_properties(ampt_fortran PROPERTIES
    Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/ampt_modules"
    POSITION_INDEPENDENT_CODE ON)
  target_include_directories(ampt_fortran INTERFACE "${CMAKE_CURRENT_BINARY_DIR}/ampt_modules")
  target_link_libraries(ampt_fortran PUBLIC ampt::ampt)
  add_library(ampt::fortran ALIAS ampt_fortran)
endif()

unset(_ampt_root)
