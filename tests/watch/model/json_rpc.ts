// The answers of a model node to JSON-RPC, in the shapes and with the codes of Core.

import { encodeHex, fromSats, type Outpoint, RpcError, type TxOutput } from "../../../mod.ts";
import { deriveAddresses } from "./descriptors.ts";
import type { ModelNode } from "./node.ts";
import { holds, keyOf, type ModelBlock, transactionsUpTo, unspentOf, type World } from "./world.ts";

const workOf = ({ height }: ModelBlock) => (2 * height + 2).toString(16).padStart(64, "0");

const outputOf = ({ sats, script }: TxOutput) => ({
  value: Number(fromSats(sats)),
  scriptPubKey: { hex: encodeHex(script) },
});

function branchesOf(node: ModelNode) {
  const inactive = [...node.known].filter((block) => !holds(node.tip, block));
  const parents = new Set(inactive.map(({ chain, height }) => chain[height - 1]));
  return [node.tip, ...inactive.filter((block) => !parents.has(block))].map((block) => {
    let status = node.stored.has(block) ? "valid-fork" : "headers-only";
    if (node.invalid.has(block)) status = "invalid";
    if (block === node.tip) status = "active";
    const branchlen = block.chain.filter((each) => !holds(node.tip, each)).length;
    return { height: block.height, hash: block.hash, branchlen, status };
  });
}

function detailsOf(world: World, block: ModelBlock) {
  const prevoutOf = ({ txid, vout }: Outpoint) => world.transactions.get(txid)!.outputs[vout];
  const tx = block.transactions.map(({ txid, inputs, outputs }, index) => ({
    txid,
    vin: inputs.map(({ txid, vout }) =>
      index === 0 ? { coinbase: "" } : { txid, vout, prevout: outputOf(prevoutOf({ txid, vout })) }
    ),
    vout: outputs.map(outputOf),
  }));
  return { tx };
}

/** Answers a call at once, a wait too. */
// deno-lint-ignore no-explicit-any -- each method has parameters of its own.
export function answer(world: World, node: ModelNode, method: string, params: any): unknown {
  const refuse = (code: number, message: string): never => {
    throw new RpcError(method, { code, message });
  };
  const knownBlock = () => {
    const block = world.blocks.get(params[0]);
    return block && node.known.has(block) ? block : refuse(-5, "Block not found");
  };
  const { tip } = node;
  const mempool = node.isLoaded ? node.mempool : [];
  const inMempool = () =>
    mempool.find(({ txid }) => txid === params[0]) ?? refuse(-5, "Transaction not in mempool");
  switch (method) {
    case "getblockchaininfo":
      return {
        chain: "regtest",
        blocks: tip.height,
        headers: node.target.height,
        bestblockhash: tip.hash,
        chainwork: workOf(tip),
        initialblockdownload: node.isInitialDownload,
        pruned: false,
      };
    case "getbestblockhash":
      return tip.hash;
    case "waitfornewblock":
    case "waitforblockheight":
      return { height: tip.height, hash: tip.hash };
    case "getblockhash":
      return tip.chain[params[0]]?.hash ?? refuse(-8, "Block height out of range");
    case "getblockheader": {
      const block = knownBlock();
      if (params[1] === false) return encodeHex(block.data.subarray(0, 80));
      return {
        hash: block.hash,
        height: block.height,
        confirmations: holds(tip, block) ? tip.height - block.height + 1 : -1,
        previousblockhash: block.chain[block.height - 1]?.hash,
        chainwork: workOf(block),
        nTx: node.stored.has(block) ? block.transactions.length : 0,
      };
    }
    case "getblock": {
      const block = knownBlock();
      if (!node.stored.has(block)) refuse(-1, "Block not available (not fully downloaded)");
      return params[1] === 0 ? encodeHex(block.data) : detailsOf(world, block);
    }
    case "getchaintips":
      return branchesOf(node);
    case "getmempoolinfo":
      return { loaded: node.isLoaded };
    case "getrawmempool":
      return mempool.map(({ txid }) => txid).sort();
    case "getmempoolentry":
      return { weight: inMempool().weight };
    case "getrawtransaction":
      return params[1] ? { txid: inMempool().txid } : encodeHex(inMempool().raw);
    case "gettxspendingprevout":
      return params[0].map((output: Outpoint) => {
        const spender = mempool.find(({ inputs }) => keyOf(inputs[0]) === keyOf(output));
        return { ...output, spendingtxid: spender?.txid };
      });
    case "gettxout": {
      const [txid, vout] = params;
      if (!unspentOf(transactionsUpTo(tip)).has(keyOf({ txid, vout }))) return null;
      const home = tip.chain.find((block) =>
        block.transactions.some((each) => each.txid === txid)
      )!;
      const output = outputOf(world.transactions.get(txid)!.outputs[vout]);
      return { ...output, bestblock: tip.hash, confirmations: tip.height - home.height + 1 };
    }
    case "getdescriptorinfo":
      return { descriptor: params[0], isrange: true };
    case "deriveaddresses":
      return deriveAddresses(params[0], params[1]);
    default:
      return refuse(-32601, "Method not found");
  }
}
