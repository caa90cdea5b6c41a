// One conversation with a node. It runs live, and from recordings where there is no node.

import assert from "node:assert/strict";
import {
  decodeBlock,
  decodeHeader,
  decodeTransaction,
  encodeHex,
  encodeTransaction,
  type IpcClient,
  meetsTarget,
  merkleRootFromPath,
  toSats,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { failure } from "../support/helpers.ts";

export const LAYOUTS: Record<string, string> = {
  "30.3": "30",
  "31.1": "31",
  "31.99": "32",
  chain: "chain-2026-02",
};

/** Puts a payment in the mempool, and gives what JSON-RPC says of the node. */
export async function prepare(regtest: RegtestNode) {
  const wallet = await regtest.fundedWallet();
  const txid = await wallet.call("sendtoaddress", [
    await wallet.call("getnewaddress"),
    1,
  ]) as string;
  const { fees } = await wallet.call("getmempoolentry", [txid]) as { fees: { base: number } };
  const hash = await wallet.call("getbestblockhash") as string;
  return {
    txid,
    hash,
    fee: Number(toSats(fees.base)),
    block: await wallet.call("getblock", [hash, 0]) as string,
  };
}

export async function converse(
  ipc: IpcClient,
  name: string,
  { txid, hash, fee, block }: Awaited<ReturnType<typeof prepare>>,
) {
  const { mining, chain, features } = ipc;
  const tip = { height: 101, hash };
  assert.equal(features.layout, LAYOUTS[name]);
  assert.equal(await ipc.echo.echo("é"), "é");
  assert.deepEqual([await mining.isTestChain(), await mining.isInitialBlockDownload()], [
    true,
    false,
  ]);
  assert.deepEqual([await mining.getTip(), await mining.waitTipChanged(hash, { timeout: 0 })], [
    tip,
    tip,
  ]);
  assert.equal(await ipc.rpc.call("getblockcount"), 101);

  if (features.chain) {
    assert.deepEqual([await chain.getBlockHash(101), await chain.getBlockHash(102)], [hash, null]);
    assert.equal(encodeHex((await chain.findBlock(hash, ["data"]))!.data!), block);
    assert.deepEqual((await chain.requestMempoolTransactions()).map((each) => each.txid), [txid]);
  } else {assert.match(
      (await failure(chain.getHeight())).message,
      /does not have Chain.getHeight: .*29409/,
    );}
  if (features.getTransactions) {
    const [found, missing] = await mining.getTransactionsByTxID([txid, hash]);
    assert.deepEqual([decodeTransaction(found!).txid, missing], [txid, null]);
  } else assert.match((await failure(mining.getTransactionsByTxID([]))).message, /Core 32/);

  using template = await mining.createNewBlock();
  assert.deepEqual(await template.getTxFees(), [BigInt(fee)]);
  assert.deepEqual(await template.getTxSigops(), [1]);
  assert.equal(await template.waitNext({ timeout: 0 }), null);
  const draft = await template.getBlock();
  assert.equal(decodeBlock(draft).transactions[1].txid, txid);
  assert.equal(
    (await mining.checkBlock(draft, { checkPow: false, checkMerkleRoot: false })).accepted,
    true,
  );
  assert.equal((await mining.checkBlock(draft, { checkPow: false })).reason, "bad-txnmrklroot");

  const wanted = await template.getCoinbaseTx();
  assert.equal(wanted.blockRewardRemaining, 5_000_000_000n + BigInt(fee));
  const input = {
    txid: "00".repeat(32),
    vout: 0xffffffff,
    scriptSig: Uint8Array.of(...wanted.scriptSigPrefix, 0),
    sequence: wanted.sequence,
  };
  const outputs = [
    { sats: wanted.blockRewardRemaining, script: Uint8Array.of(0x51) },
    ...wanted.requiredOutputs,
  ];
  const [bare, coinbase] = [[], [wanted.witness!]].map((witness) =>
    encodeTransaction({
      version: wanted.version,
      inputs: [{ ...input, witness }],
      outputs,
      locktime: wanted.lockTime,
    })
  );
  const header = decodeHeader(await template.getBlockHeader());
  header.merkleRoot = merkleRootFromPath(
    decodeTransaction(coinbase).txid,
    await template.getCoinbaseMerklePath(),
  );
  while (!meetsTarget(header)) header.nonce++;
  assert.match(
    (await failure(template.submitSolution(header.version, header.time, header.nonce, bare)))
      .message,
    /lacks the witness/,
  );
  assert.equal(
    (await template.submitSolution(header.version, header.time, header.nonce, coinbase)).accepted,
    true,
  );
  assert.equal((await mining.waitTipChanged(hash)).height, 102);
  using next = await template.waitNext();
  assert.deepEqual(await next!.getTxFees(), []);
}
