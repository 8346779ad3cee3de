pkg_check_modules(http_packages REQUIRED IMPORTED_TARGET GLOBAL glib-2.0)
target_link_libraries(dd_server PUBLIC PkgConfig::http_packages)
