add_layer(drivers USES dd_core PACKAGES libmodbus)
embed_folder(dd_drivers builtin_profiles ${CMAKE_CURRENT_SOURCE_DIR}/profiles)

# A folder NAME with a bus.c that defines NAME_bus is a bus; nothing else has to be told.
list_symbols(dd_drivers buses drivers/bus.h "struct bus" */bus.c ".*/([^/]+)/bus.c" "\\1_bus")
embed_folder(dd_drivers profile_data_files ${CMAKE_CURRENT_SOURCE_DIR}/profile/data)
