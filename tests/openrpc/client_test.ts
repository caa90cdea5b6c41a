// The shipped clients. That the lines under @ts-expect-error do not compile is part of the test.

import assert from "node:assert/strict";
import type { BitcoinRpc as V29 } from "../../lib/generated/v29/mod.ts";
import { BitcoinRpc, type GetBlockResult } from "../../lib/generated/v31/mod.ts";
import { loadFile } from "../../lib/openrpc/catalog.ts";
import { walkShape } from "../../lib/openrpc/model.ts";
import { SUMMARIES } from "../../lib/openrpc/summaries.ts";
import { failure } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { SHIPPED, specPath } from "./support.ts";

const rpc = new BitcoinRpc({ call: (_, params) => Promise.resolve(params) });
const outputs = { address: 1 };

const CALLS: [string, () => Promise<unknown>, unknown[]][] = [
  ["drops trailing nulls", () => rpc.getBlock("h", { verbosity: undefined }), ["h"]],
  ["keeps false and 0", () => rpc.listUnspent({ minconf: 0, include_unsafe: false }), [
    0,
    null,
    null,
    false,
  ]],
  ["keeps a required parameter's place", () => rpc.sendMany(outputs, { comment: "c" }), [
    null,
    outputs,
    null,
    "c",
  ]],
  ["packs flat members", () => rpc.bumpFee("t", { fee_rate: 2 }), ["t", { fee_rate: 2 }]],
  [
    "merges flat and nested members",
    () => rpc.bumpFee("t", { fee_rate: 2, options: { replaceable: false } }),
    ["t", { replaceable: false, fee_rate: 2 }],
  ],
  ["sends a flat fee_rate once", () => rpc.send(outputs, { fee_rate: 2, psbt: true }), [
    outputs,
    null,
    null,
    2,
    { psbt: true },
  ]],
  ["sends a nested fee_rate once", () => rpc.send(outputs, { options: { fee_rate: 2 } }), [
    outputs,
    null,
    null,
    null,
    { fee_rate: 2 },
  ]],
  [
    "sends a fee_rate given both ways once",
    () => rpc.send(outputs, { fee_rate: 2, options: { fee_rate: 2 } }),
    [outputs, null, null, 2],
  ],
  ["passes a bigint on", () => rpc.prioritiseTransaction("t", 2n ** 62n), ["t", null, 2n ** 62n]],
];
for (const [name, call, params] of CALLS) {
  Deno.test(`a generated client ${name}`, async () => assert.deepEqual(await call(), params));
}

Deno.test("a generated client refuses a misspelt option, and one with two values", async () => {
  // @ts-expect-error: it is fee_rate.
  const misspelt = rpc.sendToAddress("a", 1, { feerate: 2 });
  assert.match((await failure(misspelt)).message, /option feerate is unknown/);
  assert.match(
    (await failure(rpc.send(outputs, { fee_rate: 2, options: { fee_rate: 3 } }))).message,
    /fee_rate is given twice/,
  );
});

type Same<A, B> = [A] extends [B] ? [B] extends [A] ? true : false : false;

export async function resultsFollowTheArguments(verbosity: number, old: V29) {
  const hex: string = await rpc.getBlock("h", { verbosity: 0 });
  const txid: string = (await rpc.getBlock("h")).tx[0];
  const fee: number | undefined = (await rpc.getBlock("h", { verbosity: 2 })).tx[0].fee;
  const union = await rpc.getBlock("h", { verbosity });
  const isUnion: Same<typeof union, GetBlockResult> = true;
  const sequence: number = (await rpc.getRawMempool({ mempool_sequence: true })).mempool_sequence;
  const aborted: boolean = await rpc.scanTxOutSet("abort");
  const verdict: string | null = await rpc.getBlockTemplate({ mode: "proposal", data: "00" });
  const warnings: string[] = (await rpc.getBlockchainInfo()).warnings;
  // @ts-expect-error: the hash is missing.
  await rpc.getBlock();
  // @ts-expect-error: only verbosity 3 has prevouts.
  (await rpc.getBlock("h", { verbosity: 2 })).tx[0].vin[0].prevout;
  // @ts-expect-error: Core 29 has no clusters.
  await old.getMempoolCluster("t");
  // @ts-expect-error: the index may be off.
  (await rpc.getIndexInfo()).txindex.synced;
  // @ts-expect-error: the output may be spent.
  (await rpc.getTxOut("t", 0)).value;
  return [hex, txid, fee, isUnion, sequence, aborted, verdict, warnings];
}

testWith(
  "permissions",
  "every shipped method has a summary, and only free-form results are unknown",
  () => {
    const freeForm = new Set<string>();
    for (const client of Object.keys(SHIPPED) as (keyof typeof SHIPPED)[]) {
      for (const { name, variants } of loadFile(specPath(client), assert.fail).methods) {
        assert.ok(SUMMARIES.has(name), name);
        for (const { shape } of variants) {
          walkShape(
            shape,
            ({ kind }) => kind === "any" && freeForm.add(name),
          );
        }
      }
    }
    assert.deepEqual([...freeForm], ["echo", "echojson", "getopenrpcinfo", "rpc.discover"]);
  },
);

testWith("permissions", "doc comments give units, whole numbers and defaults", () => {
  const options = Deno.readTextFileSync(repoPath("lib/generated/v31/options.ts"));
  const docOf = (type: string, member: string) => {
    const [body] = new RegExp(`interface ${type} \\{[^]*?\\n\\}`).exec(options)!;
    const memberStart = body.indexOf(`\n  ${member}?:`);
    assert.ok(memberStart >= 0, `${type} has no ${member}`);
    return body.slice(body.lastIndexOf("/**", memberStart), memberStart);
  };
  assert.match(docOf("SendRawTransactionOptions", "maxfeerate"), /In BTC\/kvB.* Default: `"0.10"`/);
  assert.match(docOf("SendToAddressOptions", "fee_rate"), /In sat\/vB. At most three decimals/);
  assert.match(docOf("ListUnspentOptions", "minconf"), /A whole number. Default: `1`/);
});
