add_layer(sim EXCLUDE "/main\\.c$" USES dd_core PACKAGES jansson)

add_executable(drivedeck-sim main.c)
target_link_libraries(drivedeck-sim PRIVATE dd_sim)
install(TARGETS drivedeck-sim)
