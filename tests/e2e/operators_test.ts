// Checks the tables and the settings of docs/operators.md, as the page has them.

import assert from "node:assert/strict";
import * as capnp from "../../lib/capnp/mod.ts";
import * as toolkit from "../../mod.ts";
import { failure } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { startNode, testOnNodes } from "../support/nodes.ts";
import { startNginx } from "../support/proxies.ts";
import { blocksOf, namesIn, readPage, sectionOf, tablesOf } from "./pages.ts";
import { Reader } from "./reader.ts";
import { rpcauthFlag } from "./rpcauth.ts";

const { BtcError, connect, ForbiddenError, RpcErrorCode } = toolkit;

const section = (heading: string) => sectionOf(readPage("docs/operators.md"), heading);

testWith("permissions", "the page for operators has every class of error, and true codes", () => {
  const [classes, codes] = tablesOf(section("Errors, and what to do"));
  const exported = Object.entries({ ...toolkit, ...capnp })
    .filter(([, value]) => typeof value === "function" && value.prototype instanceof BtcError)
    .map(([name]) => name);
  assert.deepEqual(classes.flatMap(([name]) => namesIn(name)).sort(), exported.sort());
  assert.ok(codes.length > 0);
  for (const [numbers, names] of codes) {
    assert.deepEqual(numbers.split(", ").map((code) => RpcErrorCode[Number(code)]), namesIn(names));
  }
});

testOnNodes(["knots", "31.99"], "the page's nginx passes what it must", async (regtest) => {
  const [{ text }] = blocksOf(section("What a proxy must allow"));
  assert.ok(text.includes("http://127.0.0.1:8332"));
  await using nginx = await startNginx({
    server: text.replace("http://127.0.0.1:8332", regtest.url),
  });
  await using node = await connect({ ...regtest.options, url: nginx.url });

  const name = "a b+c%20ü?";
  await node.call("createwallet", [name]);
  const { walletname } = await node.wallet(name).call("getwalletinfo") as { walletname: string };
  assert.equal(walletname, name);

  // It is the node that finds fault with this block, so all 8 MB have reached it.
  const undecodable = await failure(node.call("submitblock", ["ff".repeat(4_000_000)]));
  assert.equal(undecodable.code, RpcErrorCode.DeserializationError);

  await using limited = await connect({ url: nginx.url, user: "limited", password: "secret" });
  const barred = await failure(limited.call("stop"));
  assert.deepEqual([barred instanceof ForbiddenError, barred.sent], [true, false]);

  for (const [url, status] of [[regtest.url, 200], [nginx.url, 404]]) {
    const response = await fetch(`${url}/rest/chaininfo.json`);
    await response.body?.cancel();
    assert.equal(response.status, status);
  }
}, {
  needs: ["proxies"],
  args: [
    "-rest",
    rpcauthFlag("limited", "secret"),
    "-rpcwhitelist=limited:getblockcount",
    "-rpcwhitelistdefault=0",
  ],
});

testWith("knots", "the tutorial's payment runs with the page's permissions", async () => {
  await using reader = new Reader("knots");
  await using regtest = await startNode("knots", { datadir: reader.folder });
  await regtest.fundedWallet("hot");
  for (const { file, text } of blocksOf(readPage("docs/tutorial.md"))) {
    if (file !== undefined) reader.save(file, text.replace("18543", `${regtest.port}`));
  }
  await reader.follow(section("Deno's permissions"), { "18543": regtest.port });
  const [txid] = await regtest.client.call("getrawmempool") as string[];
  assert.deepEqual(reader.outputsOf("pay.ts"), [`accepted ${txid}\n`]);
});
