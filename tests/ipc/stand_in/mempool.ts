// The methods of Chain that are about coins, the mempool and fees.

import { RpcError } from "../../../mod.ts";
import type * as wire from "../../../lib/generated/ipc/chain.ts";
import type { Backend } from "./backend.ts";
import {
  MEMPOOL_HEIGHT,
  readHash,
  readOutpoint,
  readTransaction,
  toHex,
  toSatoshis,
  writeCoin,
  writeFeeRate,
} from "./encoding.ts";

const RBF = { unknown: 0, replaceable: 1, final: 2 };
const MAX_RBF_SEQUENCE = 0xfffffffd;
const MAX_FEE_TARGET = 1008;
const ALREADY_CONFIRMED = -27;
const NO_RATE_LIMIT = 0;
const NO_BURN_LIMIT = 21_000_000;

export function mempoolMethods(node: Backend): wire.ChainServer {
  const entryOf = (txid: string) => node.lookUp("getmempoolentry", txid);

  /** Unlike `gettxout`, Chain gives a coin that only the mempool has spent. */
  async function findCoin(key: Uint8Array) {
    const { txid, vout } = readOutpoint(key);
    if (await entryOf(txid)) {
      const transaction = await node.lookUp("getrawtransaction", txid, true);
      if (transaction?.vout[vout]) return writeCoin(transaction.vout[vout], MEMPOOL_HEIGHT);
    }
    const output = await node.call("gettxout", txid, vout, false);
    if (output === null) return undefined;
    const tip = (await node.entry(output.bestblock))!;
    return writeCoin(output, tip.height - output.confirmations + 1);
  }

  async function clusterSize(txid: string) {
    const cluster = new Set([txid]);
    for (const member of cluster) {
      const { depends, spentby } = await node.call("getmempoolentry", member);
      for (const relative of [...depends, ...spentby]) cluster.add(relative);
    }
    return cluster.size;
  }

  const rateNamed = (field: string) => async () => {
    const info = await node.call("getmempoolinfo");
    return { result: writeFeeRate(info[field]) };
  };

  return {
    async findCoins({ coins }) {
      const found = coins.map(async ({ key }) => ({ key, value: await findCoin(key) }));
      return { coins: await Promise.all(found) };
    },
    async isInMempool({ txid }) {
      return { result: await entryOf(readHash(txid)) !== undefined };
    },
    async hasDescendantsInMempool({ txid }) {
      const entry = await entryOf(readHash(txid));
      return { result: entry !== undefined && entry.descendantcount > 1 };
    },
    async isRBFOptIn({ tx }) {
      const { txid, inputs } = readTransaction(tx);
      if (inputs.some(({ sequence }) => sequence <= MAX_RBF_SEQUENCE)) {
        return { result: RBF.replaceable };
      }
      const entry = await entryOf(txid);
      if (!entry) return { result: RBF.unknown };
      return { result: entry["bip125-replaceable"] ? RBF.replaceable : RBF.final };
    },
    async getTransactionAncestry(params) {
      const txid = readHash(params.txid);
      const entry = await entryOf(txid);
      if (!entry) return {};
      return {
        ancestors: entry.ancestorcount,
        descendants: await clusterSize(txid),
        ancestorsize: entry.ancestorsize,
        ancestorfees: toSatoshis(entry.fees.ancestor),
      };
    },
    async broadcastTransaction({ tx, maxTxFee }) {
      readTransaction(tx);
      const [trial] = await node.call("testmempoolaccept", [toHex(tx)], NO_RATE_LIMIT);
      const isOverCap = trial.allowed && maxTxFee > 0n && toSatoshis(trial.fees.base) > maxTxFee;
      if (isOverCap) return { result: false };
      try {
        await node.call("sendrawtransaction", toHex(tx), NO_RATE_LIMIT, NO_BURN_LIMIT);
        return { result: true };
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        return { result: false, error: error.code === ALREADY_CONFIRMED ? "" : error.message };
      }
    },
    async estimateSmartFee({ numBlocks, conservative }) {
      const mode = conservative ? "conservative" : "economical";
      const { feerate = 0 } = await node.call("estimatesmartfee", numBlocks, mode);
      return { result: writeFeeRate(feerate) };
    },
    estimateMaxBlocks: () => ({ result: MAX_FEE_TARGET }),
    async mempoolMinFee() {
      // JSON-RPC raises this rate to that of relay, and Chain does not.
      const { mempoolminfee, minrelaytxfee } = await node.call("getmempoolinfo");
      return { result: writeFeeRate(mempoolminfee > minrelaytxfee ? mempoolminfee : 0) };
    },
    relayMinFee: rateNamed("minrelaytxfee"),
    relayIncrementalFee: rateNamed("incrementalrelayfee"),
    relayDustFee: rateNamed("dustrelayfee"),
  };
}
