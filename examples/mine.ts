// Mines one block over IPC, on any Core from 30 on. Only regtest is easy enough to win.
//   deno run -A examples/mine.ts SOCKET ADDRESS

import {
  addressToScript,
  connectIpc,
  decodeHeader,
  decodeTransaction,
  encodeTransaction,
  meetsTarget,
  merkleRootFromPath,
} from "@btc-toolkit/btc";

const [socket, address] = Deno.args;
await using ipc = await connectIpc(socket);
using template = await ipc.mining.createNewBlock({ cooldown: false });

const wanted = await template.getCoinbaseTx();
const extraNonce = [4, ...crypto.getRandomValues(new Uint8Array(4))];
const coinbase = encodeTransaction({
  version: wanted.version,
  inputs: [{
    txid: "00".repeat(32),
    vout: 0xffffffff,
    scriptSig: Uint8Array.of(...wanted.scriptSigPrefix, ...extraNonce),
    sequence: wanted.sequence,
    witness: wanted.witness ? [wanted.witness] : [],
  }],
  outputs: [
    { sats: wanted.blockRewardRemaining, script: addressToScript(address, "regtest") },
    ...wanted.requiredOutputs,
  ],
  locktime: wanted.lockTime,
});

const header = decodeHeader(await template.getBlockHeader());
const path = await template.getCoinbaseMerklePath();
header.merkleRoot = merkleRootFromPath(decodeTransaction(coinbase).txid, path);
while (!meetsTarget(header)) header.nonce++;

const verdict = await template.submitSolution(header.version, header.time, header.nonce, coinbase);
if (!verdict.accepted) throw new Error(`The node refused the block: ${verdict.reason}`);
console.log(JSON.stringify(await ipc.mining.getTip()));
