add_layer(core USES Threads::Threads m PACKAGES jansson)
