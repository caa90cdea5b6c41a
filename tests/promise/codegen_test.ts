// Typed clients: the shipped ones, one that the release generated, and the spec that it exported.

import {
  exportSpec,
  generate,
  type OpenRpcDocument,
  SpecError,
  type SpecHost,
} from "@btc-toolkit/btc";
import * as v29 from "@btc-toolkit/btc/v29";
import * as v30 from "@btc-toolkit/btc/v30";
import * as v31 from "@btc-toolkit/btc/v31";
import * as v32 from "@btc-toolkit/btc/v32";
import assert from "node:assert/strict";
import { tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { ADDRESS, GENESIS } from "./chain.ts";
import * as stored from "./stored/client/v29/mod.ts";
import { assertHas, storedPath } from "./support.ts";

testOnNodes(
  ["knots"],
  "a client that the release generated works, as do the shipped ones",
  async (regtest) => {
    const wallet = await regtest.fundedWallet();
    const rpc = new stored.BitcoinRpc(wallet);
    const header: stored.GetBlockHeaderVerboseResult = await rpc.getBlockHeader(GENESIS);
    assert.equal(header.confirmations, 102);
    let txid: string = await rpc.sendToAddress(await rpc.getNewAddress({ label: "a" }), 1, {
      fee_rate: 2,
    });
    ({ txid } = await rpc.bumpFee(txid, { fee_rate: 10 }));
    const results = await wallet.batch((host) => [new stored.BitcoinRpc(host).getBlockCount()]);
    assert.deepEqual(results, [{ status: "fulfilled", value: 101 }]);

    const hex: string = await new v29.BitcoinRpc(wallet).getBlock(GENESIS, { verbosity: 0 });
    assert.equal(hex.length, 570);
    const { tx } = await new v30.BitcoinRpc(wallet).getBlock(GENESIS, { verbosity: 2 });
    assert.equal(tx[0].vout[0].value satisfies number, 50);
    const bumped = await new v31.BitcoinRpc(wallet).bumpFee(txid, { options: { fee_rate: 20 } });
    assert.ok(bumped.fee > bumped.origfee);
    const hashes: string[] = await new v32.BitcoinRpc(wallet).generateToAddress(2, ADDRESS);
    assert.equal(hashes.length, 2);
  },
);

testWith("permissions", "generate() reads a spec that the release exported", async () => {
  using dir = tempDir();
  await generate(storedPath("spec.json"), dir.path, "29");
  const files = [...Deno.readDirSync(dir.path)].map(({ name }) => name);
  for (const name of ["mod.ts", "methods.ts", "options.ts", "types.ts"]) {
    assert.ok(files.includes(name), name);
  }
  const fresh: typeof stored = await import(`file://${dir.path}/mod.ts`);
  for (const { BitcoinRpc } of [stored, fresh]) {
    const rpc = new BitcoinRpc({ call: (...args) => Promise.resolve(args) });
    assert.deepEqual(await rpc.bumpFee("t", { fee_rate: 2 }), ["bumpfee", ["t", { fee_rate: 2 }]]);
    assert.deepEqual(await rpc.getNewAddress({ address_type: "bech32" }), ["getnewaddress", [
      null,
      "bech32",
    ]]);
  }

  const odd = Deno.readTextFileSync(storedPath("spec.json")).replace("getblockcount", "getxyzzy");
  Deno.writeTextFileSync(`${dir.path}/odd.json`, odd);
  const warnings: string[] = [];
  await generate(`${dir.path}/odd.json`, dir.path, "29", {
    onWarning: (text) => warnings.push(text),
  });
  assert.match(warnings.join(), /xyzzy/);
  await assert.rejects(generate(storedPath("blocks.state"), dir.path, "29"), SpecError);
});

testOnNodes(["knots"], "exportSpec() takes its released options", async ({ client }) => {
  const released: OpenRpcDocument = JSON.parse(Deno.readTextFileSync(storedPath("spec.json")));
  // Knots lacks getopenrpcinfo. This host has it, so that `fromHelp` makes a difference.
  const host: SpecHost = {
    call: (method, params) =>
      method === "getopenrpcinfo" ? Promise.resolve(released) : client.call(method, params),
  };
  assert.equal((await exportSpec(host)).methods.length, released.methods.length);
  const warnings: string[] = [];
  const bare = await exportSpec(host, {
    fromHelp: true,
    docs: false,
    onWarning: (text) => warnings.push(text),
  });
  assert.match(warnings.join(), /format has no help page/);
  assertHas(bare, { openrpc: released.openrpc, info: { title: released.info.title } });
  const getBlockHash = ({ methods }: OpenRpcDocument) =>
    methods.find(({ name }) => name === "getblockhash");
  assertHas(getBlockHash(bare), getBlockHash(released));
  assert.equal(getBlockHash(bare)!.description, undefined);
  assert.equal(typeof getBlockHash(await exportSpec(client))!.description, "string");
});
