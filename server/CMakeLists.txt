add_layer(server EXCLUDE /main.c$ USES dd_drivers dd_db
  PACKAGES libmicrohttpd libwebsockets gnutls libsodium inih uchardet libsystemd libmosquitto
           libprotobuf-c libcurl)
target_link_libraries(dd_server PUBLIC csv)

list_symbols(dd_server services server/app.h "struct service"
  */service.c ".*/([^/]+)/service.c" "\\1_service")
list_symbols(dd_server route_groups server/http/route.h "struct route"
  api/*.c ".*/([^/]+)\\.c" "\\1_routes" ARRAYS)
list_symbols(dd_server cli_groups server/cli.h "struct cli_command"
  cli/*.c ".*/([^/]+)\\.c" "\\1_commands" ARRAYS)
embed_folder(dd_server openapi_parts ${CMAKE_CURRENT_SOURCE_DIR}/openapi)

embed_folder(dd_server web_files ${CMAKE_BINARY_DIR}/web/dist
  DEPENDS web ${CMAKE_BINARY_DIR}/web/dist/index.html)

file(GLOB extras CONFIGURE_DEPENDS */build.cmake)
foreach(extra ${extras})
  include(${extra})
endforeach()

add_executable(drivedeck main.c)
target_link_libraries(drivedeck PRIVATE dd_server)
