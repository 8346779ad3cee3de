import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import test from "node:test";
import { Deck, startDeck } from "../support/deck.mjs";
import { cookieOf, PASSWORD, send, signIn, trySignIn, withConfig } from "../support/http.mjs";
import { until } from "../support/wait.mjs";

const statusOf = async (deck, headers) =>
  (await send(deck, "GET", "/api/v1/session", { headers })).status;

test("two fresh installs share no secret, and a set-up link works once", async (t) => {
  const [deck, other] = [new Deck(t), new Deck(t)];
  const codes = [];
  for (const each of [deck, other]) {
    await each.start();
    codes.push(
      await until("the link", () => /#\/setup\?code=(\w{32,})\n/.exec(each.server.stdout)[1]),
    );
  }
  const setUp = (code, password = PASSWORD) =>
    send(deck, "POST", "/api/v1/setup", { body: { code, username: "王工", password } });
  assert.equal((await deck.get("setup")).needed, true);
  assert.equal((await trySignIn(deck, "admin", "admin")).status, 401);
  assert.equal((await setUp(codes[1])).status, 403);
  assert.match((await setUp(codes[0], "short")).body.detail, /at least 8/);
  const reply = await setUp(codes[0]);
  assert.equal(reply.body.role, "admin");
  assert.equal((await setUp(codes[0])).status, 403);
  assert.equal(await statusOf(other, cookieOf(reply)), 401);

  await deck.restart();
  assert.equal(await statusOf(deck, cookieOf(reply)), 200, "a session outlives a restart");
  assert.doesNotMatch(deck.server.stdout, /setup/);
  const secrets = [
    PASSWORD,
    cookieOf(reply).cookie.split("=")[1],
    await deck.addToken("x", "viewer"),
  ];
  for (const path of ["", ...readdirSync(deck.data)].map((name) => join(deck.data, name))) {
    const status = statSync(path);
    assert.equal(status.mode & 0o077, 0, `${path} is open to others`);
    for (const secret of status.isFile() ? secrets : [])
      assert.ok(!readFileSync(path).includes(secret), `${path} holds a secret`);
  }
});

test("accounts", async (t) => {
  const deck = await startDeck(t, {
    args: withConfig(t, "[accounts]\nsign_in_attempts = 2\npassword_min_length = 12"),
  });
  await deck.addUser("li", "operator", `${PASSWORD}\r\n`);

  await t.test("wrong passwords block that name at that address, and no session", async () => {
    const session = await signIn(deck, "li");
    const from = { localAddress: "127.0.0.9" };
    const replies = await Promise.all([1, 2, 3, 4].map(() => trySignIn(deck, "LI", "wrong", from)));
    assert.deepEqual(replies.map((reply) => reply.status).sort(), [401, 401, 429, 429]);
    assert.equal((await trySignIn(deck, "li", PASSWORD, from)).status, 429);
    assert.equal(
      (await send(deck, "GET", "/api/v1/drives", { headers: session, ...from })).status,
      200,
    );
    await signIn(deck, "li");
  });

  await t.test("a password change ends the other sessions only", async () => {
    const [here, there] = [await signIn(deck, "li"), await signIn(deck, "li")];
    const change = async (current_password, new_password) =>
      (
        await send(deck, "PUT", "/api/v1/session/password", {
          headers: here,
          body: { current_password, new_password },
        })
      ).status;
    assert.equal(await change("wrong", "a new password"), 403);
    assert.equal(await change(PASSWORD, "eleven only"), 400);
    assert.equal(await change(PASSWORD, "a new password"), 204);
    assert.deepEqual([await statusOf(deck, here), await statusOf(deck, there)], [200, 401]);
  });

  await t.test(
    "the last administrator stays, and the command line recovers an account",
    async () => {
      await deck.call("PATCH", "users/li", { disabled: true });
      assert.equal((await trySignIn(deck, "li", "a new password")).status, 401);
      await deck.cli(["user", "password", "li", "--password-stdin"], { input: PASSWORD });
      await deck.cli(["user", "role", "li", "--role", "admin"]);
      assert.equal((await trySignIn(deck, "li", PASSWORD)).body.role, "admin");
      assert.equal((await deck.request("PATCH", "users/li", { role: "viewer" })).status, 409);
      assert.equal((await deck.request("DELETE", "users/li")).status, 409);
      assert.equal(
        (await deck.request("POST", "users", { name: "LI", role: "viewer", password: PASSWORD }))
          .status,
        409,
      );
      assert.equal(await deck.cli(["user", "list"]), "li\tadmin\n");
    },
  );

  await t.test("a request whose body arrives after its token is revoked does nothing", async () => {
    const { token } = await deck.post("tokens", { name: "late", role: "admin" });
    const body = '{"name":"changed"}';
    const late = request(`${deck.url}/api/v1/site`, {
      method: "PUT",
      agent: false,
      headers: {
        authorization: `Bearer ${token}`,
        expect: "100-continue",
        "content-length": body.length,
      },
    });
    await once(late, "continue");
    await deck.cli(["token", "revoke", "late"]);
    const [response] = await once(late.end(body), "response");
    assert.equal(response.resume().statusCode, 401);
    assert.equal((await deck.get("site")).name, null);
  });
});
