# add_layer(NAME [EXCLUDE regex] [USES target...] [PACKAGES pkg-config-name...])
#
# Makes the library dd_NAME from every C file below the current folder. A layer publishes an
# include folder that holds nothing but a link to itself, so `#include "db/plant.h"` compiles only
# in a layer that USES dd_db.
function(add_layer name)
  cmake_parse_arguments(arg "" "EXCLUDE" "USES;PACKAGES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
  if(arg_EXCLUDE)
    list(FILTER sources EXCLUDE REGEX "${arg_EXCLUDE}")
  endif()
  add_library(dd_${name} STATIC ${sources})

  set(include_dir ${CMAKE_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_dir})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${include_dir}/${name} SYMBOLIC)
  target_include_directories(dd_${name} PUBLIC ${include_dir})

  target_link_libraries(dd_${name} PUBLIC ${arg_USES})
  if(arg_PACKAGES)
    pkg_check_modules(${name}_packages REQUIRED IMPORTED_TARGET GLOBAL ${arg_PACKAGES})
    target_link_libraries(dd_${name} PUBLIC PkgConfig::${name}_packages)
  endif()
endfunction()

# embed_folder(TARGET SYMBOL FOLDER [DEPENDS file-or-target...])
#
# Builds every file below FOLDER into TARGET as `const struct embedded_file SYMBOL[]`
# (core/embedded.h). DEPENDS is for a folder that the build itself fills.
function(embed_folder target symbol folder)
  cmake_parse_arguments(arg "" "" "DEPENDS" ${ARGN})
  if(NOT arg_DEPENDS)
    file(GLOB_RECURSE arg_DEPENDS CONFIGURE_DEPENDS ${folder}/*)
  endif()
  set(output ${CMAKE_CURRENT_BINARY_DIR}/${symbol}.c)
  set(script ${PROJECT_SOURCE_DIR}/cmake/embed.cmake)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${folder} -DSYMBOL=${symbol} -DOUTPUT=${output} -P ${script}
    DEPENDS ${arg_DEPENDS} ${script})
  target_sources(${target} PRIVATE ${output})
endfunction()

# list_symbols(TARGET LIST HEADER TYPE GLOB REGEX SYMBOL [ARRAYS])
#
# Adds `const TYPE *const LIST[]` to TARGET, ended by NULL: one entry for each file that matches
# GLOB, named by rewriting the file's path from REGEX to SYMBOL.
function(list_symbols target list header type glob regex symbol)
  file(GLOB files CONFIGURE_DEPENDS ${glob})
  set(text "#include <stddef.h>\n#include \"${header}\"\n")
  set(entries "")
  foreach(file ${files})
    string(REGEX REPLACE "${regex}" "${symbol}" name ${file})
    if(ARGN STREQUAL "ARRAYS")
      string(APPEND text "extern const ${type} ${name}[];\n")
      string(APPEND entries "${name}, ")
    else()
      string(APPEND text "extern const ${type} ${name};\n")
      string(APPEND entries "&${name}, ")
    endif()
  endforeach()
  string(APPEND text "const ${type} *const ${list}[] = {${entries}NULL};\n")
  file(CONFIGURE OUTPUT ${list}.c CONTENT "${text}")
  target_sources(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${list}.c)
endfunction()
