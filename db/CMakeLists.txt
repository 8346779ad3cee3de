add_layer(db EXCLUDE /extension/ USES dd_core PACKAGES sqlite3 libzstd)
embed_folder(dd_db plant_migrations ${PROJECT_SOURCE_DIR}/migrations/plant)
embed_folder(dd_db history_migrations ${PROJECT_SOURCE_DIR}/migrations/history)
