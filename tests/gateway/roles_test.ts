// Each role against every method of every shipped spec. The manual says which are allowed.

import assert from "node:assert/strict";
import { isWalletMethod, methodsOf, needsWallet, ROLES } from "../../lib/gateway/roles.ts";
import { range } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { callText, fakeNode, startGateway, TIP } from "./support.ts";

interface SpecMethod {
  name: string;
  params: { name: string }[];
  "x-bitcoin-category": string;
}

function shippedMethods(): SpecMethod[] {
  return [...Deno.readDirSync(repoPath("specs"))]
    .filter(({ name }) => name.endsWith("_openrpc.json"))
    .flatMap(({ name }) => JSON.parse(Deno.readTextFileSync(repoPath(`specs/${name}`))).methods);
}

/** The methods of one list of the manual, with those of the lists that it names. */
function documented(list: string): Set<string> {
  const page = Deno.readTextFileSync(repoPath("docs/gateway.md"));
  const [, cell] = new RegExp(`^- \\*\\*${list}\\*\\*: (.*)$`, "m").exec(page)!;
  return new Set(
    cell.split(", ").flatMap((item) => {
      const name = item.replaceAll(/[*`]/g, "");
      return item.startsWith("*") ? [...documented(name)] : [name];
    }),
  );
}

/** The gateway answers these itself, from the tip. With these parameters they end at once. */
const WAITS: Record<string, unknown[]> = {
  waitfornewblock: [0, "cd".repeat(32)],
  waitforblock: [TIP.bestblockhash],
  waitforblockheight: [TIP.blocks],
};

const UNKNOWN = [
  "getnewthing",
  "GetBlockCount",
  "getblockcount ",
  "getblockcount\0",
  "",
  "toString",
];

for (const role of ROLES) {
  testWith("permissions", `only the listed methods of ${role} reach the node`, async () => {
    await using node = fakeNode();
    await using gateway = await startGateway(node.options);
    await using raw = await gateway.raw([role], needsWallet(role) ? { wallet: "shop" } : {});
    const allowed = documented(role);
    assert.deepEqual(methodsOf([role]), allowed);
    const shipped = shippedMethods();
    const methods = new Set([...shipped.map(({ name }) => name), ...allowed, ...UNKNOWN]);
    assert.ok(methods.size > 170);

    for (const method of methods) {
      const single = callText(method, WAITS[method]);
      for (const request of [single, `[${single}]`]) {
        const { reply, failure } = await raw.client.execute({ request });
        const reached = node.calls.splice(0).map(({ method, path }) => `${path} ${method}`);
        if (!allowed.has(method)) {
          assert.deepEqual(
            [failure?.kind, failure?.sent, reached],
            ["forbidden", false, []],
            method,
          );
          continue;
        }
        assert.equal(failure, null, method);
        const [{ result }] = [JSON.parse(reply)].flat();
        if (method in WAITS) {
          assert.deepEqual(result, { hash: TIP.bestblockhash, height: TIP.blocks });
          assert.deepEqual(reached, ["/ getblockchaininfo"]);
          continue;
        }
        const category = shipped.find(({ name }) => name === method)?.["x-bitcoin-category"];
        const isOfWallet = category === "wallet" || method === "fundrawtransaction";
        assert.deepEqual(reached, [`${isOfWallet ? "/wallet/shop" : "/"} ${method}`]);
      }
    }
  });
}

testWith("permissions", "no allowed method takes a path, a wallet, a key or a passphrase", () => {
  const allowed = methodsOf(ROLES);
  const telling = /path|file|destination|wallet_name|priv|passphrase|seed/;
  const suspects = shippedMethods().filter(({ params }) =>
    params.some(({ name }) => telling.test(name))
  );
  assert.ok(suspects.some(({ name }) => name === "backupwallet"));
  assert.deepEqual(suspects.filter(({ name }) => allowed.has(name)).map(({ name }) => name), []);
});

testOnNodes(["knots", "31.99"], "the node agrees on which methods need a wallet", async (node) => {
  // With two wallets loaded, a wallet's method that names neither fails with -19.
  for (const index of range(2)) await node.client.call("createwallet", [`w${index}`]);
  const others = [...methodsOf(ROLES)].filter((method) => !isWalletMethod(method));
  for (const method of others.filter((each) => !(each in WAITS))) {
    const code = await node.client.call(method).then(() => 0, (error) => error.code);
    assert.notEqual(code, -19, method);
  }
  assert.equal(await node.client.call("getbalance").catch((error) => error.code), -19);
}, { args: ["-keypool=1"] });
