// A grant's life: its limits, its end, and the folder that keeps it.

import assert from "node:assert/strict";
import { connect, connectIpc, RevokedError } from "../../mod.ts";
import { GatewayFolder } from "../../lib/gateway/folder.ts";
import { serveGateway } from "../../lib/gateway/gateway.ts";
import { eventually, failure, range } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { callText, fakeNode, fakeSocket, slowNode, startGateway } from "./support.ts";

const modeOf = (path: string) => Deno.statSync(path).mode! & 0o777;

function serveIn(dir: string, node: { url: string }) {
  return serveGateway({ dir, listen: { host: "127.0.0.1", port: 0 }, node, log() {}, warn() {} });
}

testWith("permissions", "a rate slows a client down, and loses none of its calls", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using client = await gateway.connect(["read", "broadcast"], { rate: 20, calls: 1 });
  const startedAt = performance.now();
  await Promise.all([
    ...range(10).map((index) => client.call("sendrawtransaction", [index])),
    client.batch((host) => range(40).map(() => host.call("uptime"))),
  ]);
  // The first 20 are there at once, and the other 30 must be earned.
  assert.ok(performance.now() - startedAt >= 1490);
  const sent = node.calls.filter(({ method }) => method === "sendrawtransaction");
  assert.deepEqual(sent.map(({ params }) => params[0]).sort(), range(10));
  assert.equal(node.calls.length, 50);
});

testWith("permissions", "a grant has only so many connections", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  const url = await gateway.grant(["read"], { connections: 1 });
  await using first = await connect({ url });
  await using second = await connect({ url, retries: 0 });
  await first.call("uptime");
  const { name, sent, message } = await failure(second.call("uptime"));
  assert.deepEqual([name, sent], ["ConnectionError", false]);
  assert.match(message, /limit of 1 connections/);
  await first.close();
  await eventually(() => second.call("uptime").catch(() => false));
});

testWith("permissions", "revoking breaks open calls, and says which had left", async () => {
  await using node = slowNode("sendtoaddress");
  await using gateway = await startGateway(node.options);
  await using raw = await gateway.raw(["wallet-spend"], { name: "shop", wallet: "hot" });
  await using other = await gateway.connect(["read"]);
  const calls = range(3).map(() => raw.client.execute({ request: callText("sendtoaddress") }));
  await raw.client.describe();
  await eventually(() => node.count() === 2);

  await gateway.folder.revoke("shop");
  const failures = (await Promise.all(calls)).map(({ failure }) => [failure?.kind, failure?.sent]);
  assert.deepEqual(failures, [["revoked", true], ["revoked", true], ["revoked", false]]);
  await raw.connection.closed;
  node.release();
  assert.equal(await other.call("uptime"), "uptime");
  await gateway.stop();
  assert.equal(node.count(), 2);
});

testWith("permissions", "revoking frees templates, and ends their waits", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  const uri = await gateway.grant(["mining"], { name: "pool" });
  await using ipc = await connectIpc(uri);
  using template = await ipc.mining.createNewBlock();
  const waiting = failure(template.waitNext());
  await eventually(() => node.open.waits === 1);
  await gateway.folder.revoke("pool");
  assert.ok(await waiting instanceof RevokedError);
  await eventually(() => node.open.waits + node.open.templates === 0);
  await failure(template.getBlock());
  assert.ok(await failure(connectIpc(uri)) instanceof RevokedError);
});

testWith("permissions", "a name that is granted anew does not revive its old URI", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  const path = `${gateway.folder.path}/grants/same.json`;
  // The two files have one size and one time, as on a file system with a coarse clock.
  const time = new Date(Date.now() + 600_000);
  const url = await gateway.grant(["read"], { name: "same" });
  Deno.utimeSync(path, time, time);
  await using old = await connect({ url });
  await old.call("uptime");
  await gateway.folder.revoke("same");
  const fresh = await gateway.grant(["read"], { name: "same" });
  Deno.utimeSync(path, time, time);

  await eventually(() => old.call("uptime").then(() => false, (e) => e instanceof RevokedError));
  await using renewed = await connect({ url: fresh });
  assert.equal(await renewed.call("uptime"), "uptime");
});

testWith("permissions", "a grant that expires ends its open wait, and stays ended", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  const expires = new Date(Date.now() + 1500).toISOString();
  await using client = await gateway.connect(["read"], { expires });
  const error = await failure(client.call("waitforblockheight", [100]));
  assert.ok(error instanceof RevokedError && Date.now() >= Date.parse(expires));
  // This node ends each wait at once, which must not make the gateway spin.
  assert.ok(node.calls.length < 30, `${node.calls.length} calls`);
  await gateway.restart();
  await eventually(() => client.call("uptime").then(() => false, (e) => e instanceof RevokedError));
});

testWith("permissions", "the log has each call's grant and outcome, and no parameter", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using client = await gateway.connect(["read"], { name: "indexer" });
  await client.batch((host) => range(3).map(() => host.call("getblockhash", ["hush"])));
  await failure(client.call("walletpassphrase", ["hush", 1]));
  await failure(client.call("Hush Hush"));
  assert.deepEqual(gateway.log.map(({ time: _, ms: __, ...entry }) => entry), [
    { grant: "indexer", method: "getblockhash", outcome: "ok", count: 3 },
    { grant: "indexer", method: "walletpassphrase", outcome: "forbidden", count: 1, sent: false },
    { grant: "indexer", method: "(unknown)", outcome: "forbidden", count: 1, sent: false },
  ]);
});

testWith("permissions", "the folder is private, and has one gateway at a time", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await gateway.grant(["read"], { name: "one" });
  const files = ["", "grants", "key.pem", "gateway.json", "grants/one.json"];
  const modes = files.map((file) => modeOf(`${gateway.folder.path}/${file}`));
  assert.deepEqual(modes, [0o700, 0o700, 0o600, 0o600, 0o600]);
  await assert.rejects(serveIn(gateway.folder.path, node.options), /Another gateway is serving/);
  await assert.rejects(gateway.grant(["mining"], { name: "one" }), /named one already/);
  await assert.rejects(gateway.grant(["read"], { name: "../one" }), /Cannot use that name/);
});

testWith("permissions", "a folder that holds other files keeps its mode", async () => {
  using dir = tempDir();
  await using node = fakeNode();
  Deno.writeTextFileSync(`${dir.path}/notes.txt`, "");
  Deno.chmodSync(dir.path, 0o755);
  await using _gateway = await serveIn(dir.path, node.options);
  assert.deepEqual([modeOf(dir.path), modeOf(`${dir.path}/grants`)], [0o755, 0o700]);
});

testWith("permissions", "a faulty grant file grants nothing, and harms no other", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using sound = await gateway.connect(["read"]);
  const damages: Record<string, (text: string) => string> = {
    cut: (text) => text.slice(0, 40),
    later: (text) => text.replace('"version": 1', '"version": 2'),
    role: (text) => text.replace('"read"', '"admin"'),
    limit: (text) => text.replace('"calls"', '"cells"'),
    renamed: (text) => text.replace('"renamed"', '"other"'),
  };
  for (const [name, damage] of Object.entries(damages)) {
    await using client = await gateway.connect(["read"], { name });
    const path = `${gateway.folder.path}/grants/${name}.json`;
    Deno.writeTextFileSync(path, damage(Deno.readTextFileSync(path)));
    await eventually(() => gateway.warnings.some((warning) => warning.includes(path)));
    assert.ok(await failure(client.call("uptime")) instanceof RevokedError, name);
    await gateway.folder.revoke(name);
  }
  assert.equal(gateway.warnings.length, Object.keys(damages).length);
  assert.equal(await sound.call("uptime"), "uptime");
});

testWith("permissions", "a lost key and a later version are refused, and left alone", async () => {
  using dir = tempDir();
  await using node = fakeNode();
  await (await serveIn(dir.path, node.options)).close();
  Deno.removeSync(`${dir.path}/key.pem`);
  await assert.rejects(serveIn(dir.path, node.options), /key .* is missing/);
  Deno.writeTextFileSync(`${dir.path}/gateway.json`, '{"version":2}');
  await assert.rejects(serveIn(dir.path, node.options), /it has version 2/);
  assert.throws(() => new GatewayFolder(dir.path).readAddress(), /it has version 2/);
  assert.throws(() => Deno.statSync(`${dir.path}/key.pem`), Deno.errors.NotFound);
});
