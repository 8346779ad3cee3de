# GLib is used for its time zones, which unlike the C library's do not depend on TZ.
pkg_check_modules(glib REQUIRED IMPORTED_TARGET GLOBAL glib-2.0>=2.68)
target_link_libraries(dd_server PRIVATE PkgConfig::glib)
