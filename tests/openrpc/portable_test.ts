// ./portable. That the lines under @ts-expect-error do not compile is part of the test.

import assert from "node:assert/strict";
import { BitcoinRpc } from "../../lib/generated/portable/mod.ts";
import * as v29 from "../../lib/generated/v29/mod.ts";
import * as v30 from "../../lib/generated/v30/mod.ts";
import * as v31 from "../../lib/generated/v31/mod.ts";
import * as v32 from "../../lib/generated/v32/mod.ts";
import { loadFile } from "../../lib/openrpc/catalog.ts";
import { commonSpec } from "../../lib/openrpc/common_spec.ts";
import { type Method, type Spec, walkShape } from "../../lib/openrpc/model.ts";
import { failure } from "../support/helpers.ts";
import { NODES, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { runShop } from "./portable_program.ts";
import { SHIPPED, specPath } from "./support.ts";

testOnNodes(NODES, "one program on ./portable gives the same answer", async ({ client }) => {
  assert.deepEqual(await runShop(client, (name) => client.wallet(name)), {
    chain: "regtest",
    height: 104,
    inTemplate: 3,
    mined: [false, true, true, true],
    deposits: [0.25, 0.5, 1],
    balance: 175_000_000n,
    paysTill: true,
    wallet: "shop",
  });
});

const inAll = (sets: Set<string>[]) => sets.reduce((a, b) => a.intersection(b));

Deno.test("./portable has exactly the methods that every shipped client has", () => {
  const methodsOf = (client: { prototype: object }) =>
    new Set(Object.getOwnPropertyNames(client.prototype));
  const shipped = [v29, v30, v31, v32].map((module) => methodsOf(module.BitcoinRpc));
  assert.deepEqual(methodsOf(BitcoinRpc), inAll(shipped));
});

/** The path of every parameter, with its position, and of every field of a parameter or a result. */
function pathsOf({ methods }: Spec): Set<string> {
  const paths = new Set<string>();
  for (const { name, params, variants } of methods) {
    for (const [index, param] of params.entries()) {
      walkShape(param.shape, (_shape, path) => paths.add(`${name}(${index} ${param.name})${path}`));
    }
    for (const { shape } of variants) walkShape(shape, (_shape, path) => paths.add(name + path));
  }
  return paths;
}

testWith("permissions", "./portable has exactly the parameters and fields that all have", () => {
  const clients = Object.keys(SHIPPED) as (keyof typeof SHIPPED)[];
  const specs = clients.map((client) => loadFile(specPath(client), assert.fail));
  const differences = pathsOf(commonSpec(specs)).symmetricDifference(inAll(specs.map(pathsOf)));
  assert.deepEqual([...differences], []);
});

Deno.test("versions that no one call could satisfy are refused by name", async () => {
  const method: Method = { name: "pay", category: "", description: "", params: [], variants: [] };
  const required = {
    name: "key",
    shape: { kind: "string" },
    optional: false,
    description: "",
    aliases: [],
    isOptionsObject: false,
  } satisfies Method["params"][number];
  const specs = [method, { ...method, params: [required] }]
    .map((each) => ({ title: "", version: "1", methods: [each] }));
  assert.match((await failure(() => commonSpec(specs))).message, /pay.*the required key/);
});

Deno.test("./portable refuses an option that only later versions have", async () => {
  const rpc = new BitcoinRpc({ call: () => assert.fail("It was sent") });
  // @ts-expect-error: `version` came with 30.
  const error = await failure(rpc.createRawTransaction([], {}, { version: 3 }));
  assert.match(error.message, /option version is unknown/);
});

/** This is only compiled. */
export async function portableLacksWhatSomeVersionDoes(rpc: BitcoinRpc, old: v29.BitcoinRpc) {
  (await old.getWalletInfo()).balance satisfies number;
  // @ts-expect-error: it went with 30.
  (await rpc.getWalletInfo()).balance;
  // @ts-expect-error: it came with 31.
  (await rpc.getMempoolEntry("txid")).chunkweight;
  // @ts-expect-error: it went with 30.
  await rpc.dumpPrivKey("address");
  // @ts-expect-error: it came with 31.
  await rpc.getMempoolCluster("txid");
  // @ts-expect-error: from 32 on, a PSBT may hold no transaction.
  (await rpc.decodePsbt("psbt")).tx.vin;
}
