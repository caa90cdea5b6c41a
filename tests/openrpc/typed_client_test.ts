// typedClient(). That the lines under @ts-expect-error do not compile is part of the test.

import assert from "node:assert/strict";
import { inspect } from "node:util";
import { BitcoinRpc as V29 } from "../../lib/generated/v29/mod.ts";
import { BitcoinRpc as V30 } from "../../lib/generated/v30/mod.ts";
import { BitcoinRpc as V31 } from "../../lib/generated/v31/mod.ts";
import { BitcoinRpc as V32 } from "../../lib/generated/v32/mod.ts";
import { packagedSpecs } from "../../lib/openrpc/catalog.ts";
import {
  clientFrom,
  ConfigError,
  ProtocolError,
  ReplyError,
  RpcError,
  type TypedClient,
  typedClient,
} from "../../mod.ts";
import { run } from "../support/cli.ts";
import { failure } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";

const CLASSES = { 29: V29, 30: V30, 31: V31, 32: V32 };

/** A node that reports a version, and gives `result` to any other call. */
function nodeOf(version: unknown, subversion: string, result?: unknown) {
  const calls: string[] = [];
  const call = (method: string) => {
    calls.push(method);
    return Promise.resolve(method === "getnetworkinfo" ? { version, subversion } : result);
  };
  return { call, calls };
}

const PICKS = [
  [280100, "/Satoshi:28.1.0/", 29, "older"],
  [210200, "/Satoshi:0.21.2/", 29, "older"],
  [290400, "/Satoshi:29.4.0/", 29, "exact"],
  [290400, "/Satoshi:29.4.0/Knots:20260508/", 29, "fork"],
  [300300, "/Satoshi:30.3.0(a comment)/", 30, "exact"],
  [309900, "/Satoshi:30.99.0/", 31, "older"],
  [310100, "/Satoshi:31.1.0/", 31, "exact"],
  [319900, "/Satoshi:31.99.0/", 32, "exact"],
  [320000, "/Satoshi:32.0.0/", 32, "exact"],
  [329900, "/Satoshi:32.99.0/", 32, "newer"],
  [340000, "/Satoshi:34.0.0/", 32, "newer"],
] as const;

for (const [digits, subversion, version, match] of PICKS) {
  Deno.test(`typedClient() gives ${subversion} the client of ${version}, as ${match}`, async () => {
    const node = nodeOf(digits, subversion);
    const client = await typedClient(node);
    assert.deepEqual([client.version, client.match], [version, match]);
    assert.equal(client.subversion, subversion);
    assert.ok(client.rpc instanceof CLASSES[version]);
    assert.deepEqual(node.calls, ["getnetworkinfo"]);
  });
}

Deno.test("typedClient() has a client for every shipped spec", async () => {
  for (const { version: { major } } of packagedSpecs()) {
    assert.equal((await typedClient(nodeOf(major * 10_000, "/Satoshi:1/"))).version, major);
  }
});

Deno.test("typedClient() refuses bad options before it calls the node", async () => {
  const node = nodeOf(310100, "/Satoshi:31.1.0/");
  for (const options of [{ chek: true }, { check: "yes" }, { version: 28 }, { version: "31" }]) {
    assert.ok(await failure(typedClient(node, options as object)) instanceof ConfigError);
  }
  assert.equal(await failure(typedClient(node, { signal: AbortSignal.abort("stop") })), "stop");
  assert.deepEqual(node.calls, []);
});

Deno.test("typedClient() says so when a node does not tell its version", async () => {
  for (const version of [undefined, "31", -1, 1.5]) {
    const error = await failure(typedClient(nodeOf(version, "")));
    assert.ok(error instanceof ProtocolError);
    assert.match(error.message, /Cannot tell the node's version/);
  }
});

Deno.test("typedClient() stops waiting for the version when its signal aborts", async () => {
  const controller = new AbortController();
  await using node = clientFrom({
    call() {
      controller.abort("stop");
      return new Promise(() => {});
    },
  });
  assert.equal(await failure(typedClient(node, { signal: controller.signal })), "stop");
});

testWith(
  "permissions",
  "a wrong reply is an error only with check, and shows no value",
  async () => {
    const reply = { wallet_name: "w", descriptors: [{ desc: "a secret", timestamp: "a secret" }] };
    const node = nodeOf(310100, "/Satoshi:31.1.0/", reply);
    assert.equal(await (await typedClient(node)).rpc.listDescriptors(), reply);

    const { rpc } = await typedClient(node, { check: true });
    const error = await failure(rpc.listDescriptors());
    assert.ok(error instanceof ReplyError && error instanceof ProtocolError);
    assert.deepEqual(
      [error.method, error.path, error.sent, error.result],
      ["listdescriptors", "descriptors[0].timestamp", true, reply],
    );
    assert.match(error.message, /listdescriptors\.descriptors\[0\]\.timestamp is a string, not a/);
    assert.doesNotMatch(inspect(error) + JSON.stringify(error), /secret/);
  },
);

const EXPECTED: Record<string, [number, string]> = {
  "knots": [29, "fork"],
  "29.4": [29, "exact"],
  "30.3": [30, "exact"],
  "31.1": [31, "exact"],
  "31.99": [32, "exact"],
};

testOnNodes(HTTP_NODES, "typedClient() picks the node's client", async (regtest, name) => {
  const wallet = await regtest.fundedWallet();
  const client = await typedClient(regtest.client, { check: true });
  assert.deepEqual([client.version, client.match], EXPECTED[name]);
  assert.equal(await client.rpc.getBlockCount(), 101);
  assert.equal((await client.rpcOn(wallet).getBalances()).mine.trusted, 50);
  assert.ok(await failure(client.rpc.getBlockHash(999)) instanceof RpcError);
  const batch = await wallet.batch((host) => [client.rpcOn(host).getBalance()]);
  assert.deepEqual(batch, [{ status: "fulfilled", value: 50 }]);

  // The client of another line meets a field that this node lacks.
  if (client.version === 29) {
    const { rpc } = await typedClient(wallet, { version: 32, check: true });
    assert.match((await failure(rpc.getMempoolInfo())).message, /getmempoolinfo\.\w+ is missing/);
    return;
  }
  const { rpc, match } = await typedClient(wallet, { version: 29, check: true });
  const error = await failure(rpc.getWalletInfo());
  assert.deepEqual([match, error.path, error.sent], ["newer", "balance", true]);
});

testWith("permissions", "importing the package loads no client, spec or check", async () => {
  const { stdout } = await run([Deno.execPath(), "info", "--json", "mod.ts"], { cwd: repoPath() });
  type Dependency = { code?: { specifier: string }; isDynamic?: boolean };
  const { roots, modules } = JSON.parse(stdout) as {
    roots: string[];
    modules: { specifier: string; dependencies?: Dependency[] }[];
  };
  const loaded = new Set(roots);
  for (const path of loaded) {
    const dependencies = modules.find(({ specifier }) => specifier === path)?.dependencies ?? [];
    for (const { code, isDynamic } of dependencies) {
      if (code && !isDynamic) loaded.add(code.specifier);
    }
  }
  assert.ok([...loaded].some((path) => path.endsWith("/typed_client.ts")));
  const heavy = /generated\/(v\d+|portable)\/|openrpc\/(check|catalog)\.ts|_openrpc\.json/;
  assert.deepEqual([...loaded].filter((path) => heavy.test(path)), []);
});

/** This is only compiled. */
export async function versionNarrowsTheClient({ version, rpc }: TypedClient) {
  await rpc.getBlockCount() satisfies number;
  (await rpc.getBlock("hash", { verbosity: 2 })).tx[0].vout;
  if (version === 29) (await rpc.getWalletInfo()).balance satisfies number;
  if (version === 31 || version === 32) await rpc.getMempoolCluster("txid");
  // @ts-expect-error: only 29 has it.
  (await rpc.getWalletInfo()).balance;
  // @ts-expect-error: 30 has no clusters.
  if (version === 30) await rpc.getMempoolCluster("txid");
}
