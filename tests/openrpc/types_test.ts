// What the shipped types know. Each test is also compiled: a right use needs no cast, and a wrong
// one stands under @ts-expect-error. It then runs on real nodes, which shows that the type is true.

import assert from "node:assert/strict";
import type { BitcoinRpc as Portable } from "../../lib/generated/portable/mod.ts";
import type { BitcoinRpc as V29 } from "../../lib/generated/v29/mod.ts";
import type { BitcoinRpc as V30 } from "../../lib/generated/v30/mod.ts";
import { BitcoinRpc, type GetBlockResult } from "../../lib/generated/v31/mod.ts";
import { BitcoinRpc as V32 } from "../../lib/generated/v32/mod.ts";
import { decodeHex } from "../../lib/common/hex.ts";
import { scriptToAddress } from "../../mod.ts";
import { failure } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";

/** The public key of BIP 32's first test vector, as a test network spells it. */
const XPUB = "tpubD6NzVbkrYhZ4XgiXtGrdW5XDAPFCL9h7we1vwNCpn8tGbBcgfVYjXyhWo4E1xkh56hjod1Rh" +
  "GjxbaTLV3X4FyWuejifB9jusQ46QzG87VKp";

/** A descriptor with its checksum, from Core's documentation. */
const PLAIN = "raw(76a91411b366edfc0a8b66feebae5c2e25a7b6a5d1cf3188ac)#fm24fxxy";

async function closedSetsAreUnions(rpc: BitcoinRpc) {
  const address = await rpc.getNewAddress();
  const { scriptPubKey } = await rpc.getAddressInfo(address);
  const { chain } = await rpc.getBlockchainInfo();
  assert.equal(scriptToAddress(decodeHex(scriptPubKey), chain), address);
  assert.equal(
    scriptToAddress(decodeHex(scriptPubKey), (await rpc.getMiningInfo()).chain),
    address,
  );
  // @ts-expect-error: Core calls it "main".
  assert.ok(chain !== "mainnet");

  const txid = await rpc.sendToAddress(address, 1);
  const entries = await rpc.listTransactions();
  assert.ok(entries.some((entry) => entry.category === "receive"));
  // @ts-expect-error: it is misspelt.
  assert.ok(!entries.some((entry) => entry.category === "recieve"));
  const { details, decoded } = await rpc.getTransaction(txid, { verbose: true });
  // @ts-expect-error: it is "send".
  assert.ok(details[0].category !== "sent");
  // @ts-expect-error: it is "witness_v0_keyhash".
  assert.ok(decoded.vout[0].scriptPubKey.type !== "p2wpkh");
  // @ts-expect-error: it is "active".
  assert.ok((await rpc.getChainTips())[0].status !== "best");
}

async function flagsNarrow(rpc: BitcoinRpc) {
  const outputs = { [await rpc.getNewAddress()]: 1 };
  const { psbt } = await rpc.walletCreateFundedPsbt(outputs);

  const unsigned = await rpc.finalizePsbt(psbt);
  // @ts-expect-error: `complete` has not been tested.
  assert.equal(unsigned.hex satisfies string, undefined);
  assert.ok(!unsigned.complete);
  assert.ok(unsigned.psbt.length > 0);

  const signed = await rpc.walletProcessPsbt(psbt);
  // @ts-expect-error: `complete` has not been tested.
  signed.hex satisfies string;
  assert.ok(signed.complete);
  const extracted = await rpc.finalizePsbt(signed.psbt);
  assert.ok(extracted.complete);
  assert.equal(extracted.hex.length, signed.hex.length);

  const kept = await rpc.finalizePsbt(signed.psbt, { extract: false });
  assert.ok(kept.complete && kept.psbt.length > 0);
  // @ts-expect-error: without `extract`, a complete result has no hex.
  assert.equal(kept.hex satisfies string, undefined);

  const [accepted] = await rpc.testMempoolAccept([signed.hex]);
  assert.ok(accepted.allowed);
  assert.ok(accepted.fees.base > 0 && accepted.vsize > 0);
  const bare = await rpc.createRawTransaction([{ txid: "11".repeat(32), vout: 0 }], outputs);
  const [refused] = await rpc.testMempoolAccept([bare]);
  assert.ok(refused.allowed === false);
  assert.ok(refused["reject-reason"].length > 0);

  const unsent = await rpc.send(outputs, { add_to_wallet: false });
  assert.ok(unsent.complete && unsent.hex.length > 0 && unsent.psbt.length > 0);
  const sent = await rpc.send(outputs);
  assert.ok(sent.complete && sent.txid.length === 64);
  // @ts-expect-error: a transaction that was sent comes without its hex.
  assert.equal(sent.hex satisfies string, undefined);

  const invalid = await rpc.validateAddress("nonsense");
  assert.ok(!invalid.isvalid && invalid.error.length > 0);
  const [imported] = await rpc.importDescriptors([{ desc: "bad", timestamp: "now" }]);
  assert.ok(!imported.success && imported.error.code < 0);
  assert.equal((await rpc.getTxOutSetInfo({ hash_type: "muhash" })).muhash.length, 64);
  assert.equal((await rpc.getTxOutSetInfo()).hash_serialized_3.length, 64);
}

async function descriptorsPickTheDepth(rpc: BitcoinRpc) {
  const plain: string[] = await rpc.deriveAddresses(PLAIN);
  assert.equal(typeof plain[0], "string");

  const body = `wpkh(${XPUB}/<0;1>/*)` as const;
  const info = await rpc.getDescriptorInfo(body);
  const firstPath: string[] = await rpc.deriveAddresses(info.descriptor, { range: 1 });
  const both: string[][] = await rpc.deriveAddresses(`${body}#${info.checksum}`, { range: 1 });
  assert.deepEqual([both.length, both[0]], [2, firstPath]);

  const unknown: string = `${body}#${info.checksum}`;
  // @ts-expect-error: any string may have several paths, as this one does.
  const either: string[] = await rpc.deriveAddresses(unknown, { range: 1 });
  assert.deepEqual(either, both);
}

async function feePayersAreMixed(rpc: BitcoinRpc) {
  const [first, second] = [await rpc.getNewAddress(), await rpc.getNewAddress()];
  const amounts = { [first]: 1, [second]: 1 };
  const txid = await rpc.sendMany(amounts, { subtractfeefrom: [0, second] });
  const received = (await rpc.getTransaction(txid)).details.filter(({ amount }) => amount > 0);
  assert.deepEqual(received.map(({ amount }) => amount < 1), [true, true]);

  await rpc.send(amounts, { subtract_fee_from_outputs: [0, second] });
  await rpc.walletCreateFundedPsbt(amounts, { subtractFeeFromOutputs: [first, 1] });
  // @ts-expect-error: it is neither an index nor an address.
  await failure(rpc.sendMany(amounts, { subtractfeefrom: [true] }));
  const raw = await rpc.createRawTransaction([], amounts);
  // @ts-expect-error: this method alone takes no address.
  await failure(rpc.fundRawTransaction(raw, { subtractFeeFromOutputs: [first] }));
}

async function aliasesWork(rpc: BitcoinRpc) {
  const blockhash = await rpc.getBestBlockHash();
  const block = await rpc.getBlock(blockhash, { verbose: 2 });
  assert.deepEqual(block, await rpc.getBlock(blockhash, { verbosity: 2 }));
  const [{ txid, hex }] = block.tx;
  assert.equal((await rpc.getRawTransaction(txid, { verbose: 2, blockhash })).hex, hex);
  assert.equal((await rpc.getRawTransaction(txid, { verbose: true, blockhash })).txid, txid);
  const bytes: string = await rpc.getBlock(blockhash, { verbose: false });
  assert.ok(bytes.includes(hex));
  // @ts-expect-error: with 0 the result is hex.
  assert.equal((await rpc.getBlock(blockhash, { verbose: 0 })).tx, undefined);
  const twice: Promise<GetBlockResult> = rpc.getBlock(blockhash, { verbose: 0, verbosity: 2 });
  assert.match((await failure(twice)).message, /verbosity or verbose is given twice/);
}

testOnNodes(HTTP_NODES, "the node does what the types say", async (regtest, _name, t) => {
  const wallet = await regtest.fundedWallet();
  await regtest.mine(5);
  const rpc = new BitcoinRpc(wallet);
  await t.step("a closed set of strings is a union", () => closedSetsAreUnions(rpc));
  await t.step("testing a flag narrows the result", () => flagsNarrow(rpc));
  await t.step("a descriptor picks one list or several", () => descriptorsPickTheDepth(rpc));
  await t.step("indexes and addresses name who pays the fee", () => feePayersAreMixed(rpc));
  await t.step("verbose stands for verbosity", () => aliasesWork(rpc));
});

/** The same holds in every other client. This is only compiled. */
export async function everyClientKnows(v29: V29, v30: V30, v32: V32, portable: Portable) {
  const script = new Uint8Array();
  for (const rpc of [v29, v30, v32, portable]) {
    scriptToAddress(script, (await rpc.getBlockchainInfo()).chain);
    // @ts-expect-error: it is misspelt.
    (await rpc.listTransactions())[0].category === "recieve";
    const result = await rpc.walletProcessPsbt("psbt");
    if (result.complete) result.hex satisfies string;
    await rpc.sendMany({}, { subtractfeefrom: [0, "address"] });
  }
  (await v29.getBlock("hash", { verbose: 2 })).tx[0].vout;
  (await v30.getRawTransaction("txid", { verbose: 2 })).vin[0].prevout;
  await v32.deriveAddresses(PLAIN) satisfies string[];
  await portable.deriveAddresses(PLAIN) satisfies string[];
  (await portable.getBlock("hash", { verbose: 2 })).tx[0].vout;
}

/** A parameter takes any string, even one that a result limits. This is only compiled. */
export async function parametersStayOpen(rpc: BitcoinRpc, text: string) {
  await rpc.getNewAddress({ address_type: text });
  await rpc.getNodeAddresses({ network: text });
  await rpc.getTxOutSetInfo({ hash_type: text });
  await rpc.walletProcessPsbt(text, { sighashtype: text });
  (await rpc.getPeerInfo())[0].permissions.includes(text);
}

Deno.test("./v32 has what 32.0 added, and sends none of it unless asked", async () => {
  const sent: unknown[] = [];
  const rpc = new V32({ call: (_method, params) => Promise.resolve(sent.push(params)) });
  const estimate = await rpc.estimateSmartFee(2, { fee_rate_estimator: "auto", verbosity: 2 });
  await rpc.estimateSmartFee(2);
  assert.deepEqual(sent, [[2, null, { fee_rate_estimator: "auto", verbosity: 2 }], [2]]);

  estimate.estimator satisfies string | undefined;
  estimate.mempool_health_statistics?.[0].mempool_txs_weight satisfies number | undefined;
  (await rpc.getNetworkInfo()).asmap_version satisfies string | undefined;
  (await rpc.getWalletInfo()).keypoolsize_hd_internal satisfies number;
  (await rpc.listWalletDir()).wallets?.[0].warnings satisfies string[];
  (await rpc.logging()).mining satisfies boolean;
  const { fee_reason } = await rpc.sendToAddress("address", 1, { verbose: true });
  ["User Specified Fee", "Fee Rate Estimator", "None"] satisfies (typeof fee_reason)[];
  // @ts-expect-error: it went with `settxfee`.
  "PayTxFee set" satisfies typeof fee_reason;
});
