// The methods that `btc ipc call` reaches, and how JSON becomes their arguments.

import { decodeHex } from "../common/hex.ts";
import { isRecord } from "../common/json.ts";
import { UsageError } from "./command.ts";

const WAIT = "timeout";
const CREATE = "useMempool blockReservedWeight coinbaseOutputMaxAdditionalSigops cooldown";

/**
 * Each method's parameters in order, then after `;` its options. `?` marks one that may be left
 * out.
 */
export const IPC_METHODS: Readonly<Record<string, string>> = {
  "Echo.echo": "text",
  "Rpc.call": "method params?",
  "Mining.isTestChain": "",
  "Mining.isInitialBlockDownload": "",
  "Mining.getTip": "",
  "Mining.waitTipChanged": `currentTip; ${WAIT}`,
  "Mining.createNewBlock": `; ${CREATE}`,
  "Mining.templates": `; ${CREATE} feeThreshold`,
  "Mining.checkBlock": "block; checkMerkleRoot checkPow",
  "Mining.submitBlock": "block",
  "Mining.getTransactionsByTxID": "txids",
  "Mining.getTransactionsByWitnessID": "wtxids",
  "BlockTemplate.getBlockHeader": "",
  "BlockTemplate.getBlock": "",
  "BlockTemplate.getTxFees": "",
  "BlockTemplate.getTxSigops": "",
  "BlockTemplate.getCoinbaseTx": "",
  "BlockTemplate.getCoinbaseMerklePath": "",
  "BlockTemplate.submitSolution": "version timestamp nonce coinbase",
  "BlockTemplate.waitNext": `; ${WAIT} feeThreshold`,
  "Chain.getHeight": "",
  "Chain.getBlockHash": "height",
  "Chain.findBlock": "hash fields?",
  "Chain.findAncestorByHeight": "hash height fields?",
  "Chain.findAncestorByHash": "hash ancestorHash fields?",
  "Chain.findCommonAncestor": "hash1 hash2 fields?",
  "Chain.findFirstBlockWithTimeAndHeight": "minTime minHeight fields?",
  "Chain.findLocatorFork": "locator",
  "Chain.findBlocksAfter": "hash count",
  "Chain.getHeaders": "locator; count",
  "Chain.readBlocks": "refs; maxBytes",
  "Chain.blocks": "first?; maxBytes",
  "Chain.haveBlockOnDisk": "height",
  "Chain.hasBlocks": "hash minHeight?",
  "Chain.havePruned": "",
  "Chain.getPruneHeight": "",
  "Chain.isInitialBlockDownload": "",
  "Chain.guessVerificationProgress": "hash",
  "Chain.findCoins": "outpoints",
  "Chain.isInMempool": "txid",
  "Chain.hasDescendantsInMempool": "txid",
  "Chain.isRBFOptIn": "transaction",
  "Chain.getTransactionAncestry": "txid",
  "Chain.requestMempoolTransactions": "",
  "Chain.broadcastTransaction": "transaction; maxTxFee method",
  "Chain.estimateSmartFee": "blocks; conservative",
  "Chain.estimateMaxBlocks": "",
  "Chain.mempoolMinFee": "",
  "Chain.relayMinFee": "",
  "Chain.relayIncrementalFee": "",
  "Chain.relayDustFee": "",
  "Chain.handleNotifications": "",
};

/** Core's own names for parameters that ours spell otherwise. */
const CORE_NAMES = new Map(Object.entries({
  echo: "text",
  tx: "transaction",
  blockHash: "hash",
  blockHash1: "hash1",
  blockHash2: "hash2",
  ancestorHeight: "height",
  numBlocks: "blocks",
}));

const LISTS = ["txids", "wtxids", "fields", "locator", "refs", "outpoints"];
const BYTES = ["block", "coinbase", "transaction"];

/** What a method is called with. */
export interface IpcArguments {
  positional: unknown[];
  /** Its options; for a method of BlockTemplate, also those that make the template. */
  options: Record<string, unknown>;
}

/** Takes an object of parameters and options, an array of parameters, or a lone first one. */
function byName(json: unknown, names: readonly string[]): Record<string, unknown> {
  if (!isRecord(json)) {
    return Object.fromEntries(
      [json ?? []].flat().map((value, at) => [names[at] ?? `argument ${at + 1}`, value]),
    );
  }
  const { options, ...rest } = json;
  const members = Object.entries(isRecord(options) ? { ...options, ...rest } : json);
  return Object.fromEntries(members.map(([name, value]) => [CORE_NAMES.get(name) ?? name, value]));
}

export function toArguments(method: string, json: unknown): IpcArguments {
  if (!Object.hasOwn(IPC_METHODS, method)) {
    const near = Object.keys(IPC_METHODS).filter((name) =>
      name.split(".")[0] === method.split(".")[0]
    );
    const known = near.length > 0
      ? near.join(", ")
      : "Mining.getTip, or another of Mining, BlockTemplate, Chain, Echo or Rpc";
    throw new UsageError(`Unknown method ${method}: use ${known}`);
  }
  const extra = method.startsWith("BlockTemplate.") ? ` ${CREATE}` : "";
  const [params, options] = `${IPC_METHODS[method]};`.split(";").map((part, at) =>
    (at === 1 ? part + extra : part).split(" ").filter(Boolean)
  );
  const names = params.map((name) => name.replace("?", ""));
  const usage = `${method} takes ${
    [...params, ...options.map((name) => name + "?")].join(", ") || "nothing"
  }`;
  const given = byName(json, names);
  const stray = Object.keys(given).find((name) => !names.includes(name) && !options.includes(name));
  if (stray !== undefined) throw new UsageError(`Unknown ${stray}: ${usage}`);
  const lacking = params.find((name) => !name.endsWith("?") && given[name] === undefined);
  if (lacking !== undefined) throw new UsageError(`Missing ${lacking}: ${usage}`);
  for (const [name, value] of Object.entries(given)) {
    const wanted = LISTS.includes(name)
      ? "an array"
      : BYTES.includes(name)
      ? "a string of hex"
      : undefined;
    const fits = LISTS.includes(name)
      ? Array.isArray(value) && !value.includes(null)
      : typeof value === "string";
    if (wanted && !fits) throw new UsageError(`${name} must be ${wanted}`);
  }
  return {
    positional: names.map((name) =>
      BYTES.includes(name) ? decodeHex(given[name] as string) : given[name]
    ),
    options: Object.fromEntries(Object.entries(given).filter(([name]) => !names.includes(name))),
  };
}
