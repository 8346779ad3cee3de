#include "db/accounts.h"

#include <string.h>

#include "core/clock.h"
#include "core/text.h"
#include "db/sql.h"

#define SELECT_USERS                                                                               \
    "SELECT id, generation, name, role, disabled, created_ms, signed_in_ms, password_hash "        \
    "FROM users "
#define SELECT_TOKENS "SELECT id, name, role, created_ms, used_ms FROM tokens "

static enum role read_role(const struct rows *rows, int column)
{
    int role = text_index(rows_text(rows, column), role_names, ROLE_COUNT);
    return role < 0 ? ROLE_ANYONE : (enum role)role;
}

static bool next_user(struct rows *rows, struct user *user)
{
    if (!rows_next(rows)) {
        return false;
    }
    *user = (struct user){.id = rows_integer(rows, 0),
                          .generation = rows_integer(rows, 1),
                          .role = read_role(rows, 3),
                          .disabled = rows_integer(rows, 4),
                          .created_ms = rows_integer(rows, 5),
                          .signed_in_ms = rows_integer(rows, 6)};
    text_copy(user->name, sizeof user->name, rows_text(rows, 2));
    text_copy(user->password_hash, sizeof user->password_hash, rows_text(rows, 7));
    return true;
}

bool user_find(sqlite3 *db, const char *name, struct user *user, struct error *error)
{
    struct rows rows = sql_query(db, error, SELECT_USERS "WHERE name = ?", "s", name);
    bool found = next_user(&rows, user);
    return rows_close(&rows) &&
           (found || fail(error, ERROR_NOT_FOUND, "there is no account named %s", name));
}

bool user_find_id(sqlite3 *db, int64_t id, struct user *user, struct error *error)
{
    struct rows rows = sql_query(db, error, SELECT_USERS "WHERE id = ?", "l", id);
    bool found = next_user(&rows, user);
    return rows_close(&rows) &&
           (found || fail(error, ERROR_NOT_FOUND, "the account has been removed"));
}

bool user_each(sqlite3 *db, void (*visit)(void *context, const struct user *user), void *context,
               struct error *error)
{
    struct rows rows = sql_query(db, error, SELECT_USERS "ORDER BY name", "");
    struct user user;
    while (next_user(&rows, &user)) {
        visit(context, &user);
    }
    return rows_close(&rows);
}

bool user_count(sqlite3 *db, bool admins_only, int64_t *count, struct error *error)
{
    return sql_integer(db, count, error,
                       "SELECT count(*) FROM users WHERE NOT ? OR (role = ? AND NOT disabled)",
                       "is", admins_only, role_names[ROLE_ADMIN]);
}

bool user_save(sqlite3 *db, const struct user *user, struct error *error)
{
    return sql_run(db, error,
                   "INSERT INTO users (id, name, role, disabled, created_ms, password_hash) "
                   "VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (id) DO UPDATE "
                   "SET role = ?3, disabled = ?4, password_hash = ?6, generation = generation + 1",
                   "Lssils", user->id, user->name, role_names[user->role], user->disabled,
                   clock_utc_ms(), user->password_hash);
}

bool user_delete(sqlite3 *db, int64_t id, struct error *error)
{
    return sql_run(db, error, "DELETE FROM users WHERE id = ?", "l", id);
}

bool user_note_sign_in(sqlite3 *db, int64_t id, struct error *error)
{
    return sql_run(db, error, "UPDATE users SET signed_in_ms = ? WHERE id = ?", "ll",
                   clock_utc_ms(), id);
}

static bool next_token(struct rows *rows, struct token *token)
{
    if (!rows_next(rows)) {
        return false;
    }
    *token = (struct token){.id = rows_integer(rows, 0),
                            .role = read_role(rows, 2),
                            .created_ms = rows_integer(rows, 3),
                            .used_ms = rows_integer(rows, 4)};
    text_copy(token->name, sizeof token->name, rows_text(rows, 1));
    return true;
}

bool token_find(sqlite3 *db, const struct digest *digest, struct token *token, struct error *error)
{
    struct rows rows = sql_query(db, error, SELECT_TOKENS "WHERE digest = ?", "b", digest->bytes,
                                 sizeof digest->bytes);
    bool found = next_token(&rows, token);
    return rows_close(&rows) &&
           (found || fail(error, ERROR_NOT_FOUND, "the token is not known or has been revoked"));
}

bool token_each(sqlite3 *db, void (*visit)(void *context, const struct token *token), void *context,
                struct error *error)
{
    struct rows rows = sql_query(db, error, SELECT_TOKENS "ORDER BY name", "");
    struct token token;
    while (next_token(&rows, &token)) {
        visit(context, &token);
    }
    return rows_close(&rows);
}

bool token_insert(sqlite3 *db, const char *name, enum role role, const struct digest *digest,
                  struct error *error)
{
    return sql_run(
        db, error, "INSERT INTO tokens (name, role, created_ms, digest) VALUES (?, ?, ?, ?)",
        "sslb", name, role_names[role], clock_utc_ms(), digest->bytes, sizeof digest->bytes);
}

bool token_delete(sqlite3 *db, const char *name, struct error *error)
{
    return sql_run(db, error, "DELETE FROM tokens WHERE name = ?", "s", name) &&
           (sqlite3_changes(db) > 0 ||
            fail(error, ERROR_NOT_FOUND, "there is no token named %s", name));
}

bool token_note_use(sqlite3 *db, int64_t id, struct error *error)
{
    return sql_run(db, error, "UPDATE tokens SET used_ms = ? WHERE id = ?", "ll", clock_utc_ms(),
                   id);
}

bool sessions_load(sqlite3 *db, int64_t offset_ms, struct session *sessions, size_t capacity,
                   size_t *count, struct error *error)
{
    struct rows rows =
        sql_query(db, error,
                  "SELECT digest, user_id, generation, started_ms - ?1, used_ms - ?1 "
                  "FROM sessions WHERE length(digest) = ?2",
                  "li", offset_ms, (int)sizeof sessions->digest.bytes);
    for (*count = 0; *count < capacity && rows_next(&rows); ++*count) {
        struct session *session = &sessions[*count];
        *session = (struct session){.user_id = rows_integer(&rows, 1),
                                    .generation = rows_integer(&rows, 2),
                                    .started_ms = rows_integer(&rows, 3),
                                    .used_ms = rows_integer(&rows, 4)};
        memcpy(session->digest.bytes, sqlite3_column_blob(rows.statement, 0),
               sizeof session->digest.bytes);
    }
    return rows_close(&rows);
}

bool sessions_replace(sqlite3 *db, int64_t offset_ms, const struct session *sessions, size_t count,
                      struct error *error)
{
    bool ok = sql_script(db, "DELETE FROM sessions", error);
    for (const struct session *at = sessions; ok && at < sessions + count; at++) {
        ok = sql_run(db, error, "INSERT INTO sessions VALUES (?, ?, ?, ?, ?)", "bllll",
                     at->digest.bytes, sizeof at->digest.bytes, at->user_id, at->generation,
                     at->started_ms + offset_ms, at->used_ms + offset_ms);
    }
    return ok;
}
