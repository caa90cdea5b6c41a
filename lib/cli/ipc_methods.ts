// The methods that `btc ipc call` reaches, and how JSON becomes their arguments.

import { decodeHex } from "../common/hex.ts";
import { isRecord } from "../common/json.ts";
import type { IpcClient } from "../node/connect_ipc.ts";
import { UsageError } from "./command.ts";

/** The names of what a method of the typed IPC client takes. */
interface IpcMethod {
  /** Its first parameters, in order. */
  readonly required?: readonly string[];
  /** The parameters after those, which may be left out. */
  readonly optional?: readonly string[];
  /** The members of the options object that comes last. */
  readonly options?: readonly string[];
}

type NamesOf<Prefix extends string, Target> = `${Prefix}.${keyof Target & string}`;

/** Every name that the table may have, so that the compiler finds a misspelt one. */
type IpcMethodName =
  | NamesOf<"Echo", IpcClient["echo"]>
  | NamesOf<"Rpc", IpcClient["rpc"]>
  | NamesOf<"Mining", IpcClient["mining"]>
  | NamesOf<"BlockTemplate", Awaited<ReturnType<IpcClient["mining"]["createNewBlock"]>>>
  | NamesOf<"Chain", IpcClient["chain"]>;

/** The options that make a block template. */
const TEMPLATE_OPTIONS = [
  "useMempool",
  "blockReservedWeight",
  "coinbaseOutputMaxAdditionalSigops",
  "cooldown",
];

/** The methods that `btc ipc call` reaches. */
export const IPC_METHODS: { readonly [Name in IpcMethodName]?: IpcMethod } = {
  "Echo.echo": { required: ["text"] },
  "Rpc.call": { required: ["method"], optional: ["params"] },
  "Mining.isTestChain": {},
  "Mining.isInitialBlockDownload": {},
  "Mining.getTip": {},
  "Mining.waitTipChanged": { required: ["currentTip"], options: ["timeout"] },
  "Mining.createNewBlock": { options: TEMPLATE_OPTIONS },
  "Mining.templates": { options: [...TEMPLATE_OPTIONS, "feeThreshold"] },
  "Mining.checkBlock": { required: ["block"], options: ["checkMerkleRoot", "checkPow"] },
  "Mining.submitBlock": { required: ["block"] },
  "Mining.getTransactionsByTxID": { required: ["txids"] },
  "Mining.getTransactionsByWitnessID": { required: ["wtxids"] },
  "BlockTemplate.getBlockHeader": {},
  "BlockTemplate.getBlock": {},
  "BlockTemplate.getTxFees": {},
  "BlockTemplate.getTxSigops": {},
  "BlockTemplate.getCoinbaseTx": {},
  "BlockTemplate.getCoinbaseMerklePath": {},
  "BlockTemplate.submitSolution": { required: ["version", "timestamp", "nonce", "coinbase"] },
  "BlockTemplate.waitNext": { options: ["timeout", "feeThreshold"] },
  "Chain.getHeight": {},
  "Chain.getBlockHash": { required: ["height"] },
  "Chain.findBlock": { required: ["hash"], optional: ["fields"] },
  "Chain.findAncestorByHeight": { required: ["hash", "height"], optional: ["fields"] },
  "Chain.findAncestorByHash": { required: ["hash", "ancestorHash"], optional: ["fields"] },
  "Chain.findCommonAncestor": { required: ["hash1", "hash2"], optional: ["fields"] },
  "Chain.findFirstBlockWithTimeAndHeight": {
    required: ["minTime", "minHeight"],
    optional: ["fields"],
  },
  "Chain.findLocatorFork": { required: ["locator"] },
  "Chain.findBlocksAfter": { required: ["hash", "count"] },
  "Chain.getHeaders": { required: ["locator"], options: ["count"] },
  "Chain.readBlocks": { required: ["refs"], options: ["maxBytes"] },
  "Chain.blocks": { optional: ["first"], options: ["maxBytes"] },
  "Chain.haveBlockOnDisk": { required: ["height"] },
  "Chain.hasBlocks": { required: ["hash"], optional: ["minHeight"] },
  "Chain.havePruned": {},
  "Chain.getPruneHeight": {},
  "Chain.isInitialBlockDownload": {},
  "Chain.guessVerificationProgress": { required: ["hash"] },
  "Chain.findCoins": { required: ["outpoints"] },
  "Chain.isInMempool": { required: ["txid"] },
  "Chain.hasDescendantsInMempool": { required: ["txid"] },
  "Chain.isRBFOptIn": { required: ["transaction"] },
  "Chain.getTransactionAncestry": { required: ["txid"] },
  "Chain.requestMempoolTransactions": {},
  "Chain.broadcastTransaction": { required: ["transaction"], options: ["maxTxFee", "method"] },
  "Chain.estimateSmartFee": { required: ["blocks"], options: ["conservative"] },
  "Chain.estimateMaxBlocks": {},
  "Chain.mempoolMinFee": {},
  "Chain.relayMinFee": {},
  "Chain.relayIncrementalFee": {},
  "Chain.relayDustFee": {},
  "Chain.handleNotifications": {},
};

/** Core's own names for parameters that we spell otherwise. */
const CORE_NAMES: ReadonlyMap<string, string> = new Map([
  ["echo", "text"],
  ["tx", "transaction"],
  ["blockHash", "hash"],
  ["blockHash1", "hash1"],
  ["blockHash2", "hash2"],
  ["ancestorHeight", "height"],
  ["numBlocks", "blocks"],
]);

/** The parameters whose JSON is checked here. The typed client checks the others itself. */
const PARAMETER_TYPES: ReadonlyMap<string, "list" | "bytes"> = new Map([
  ["txids", "list"],
  ["wtxids", "list"],
  ["fields", "list"],
  ["locator", "list"],
  ["refs", "list"],
  ["outpoints", "list"],
  ["block", "bytes"],
  ["coinbase", "bytes"],
  ["transaction", "bytes"],
]);

/** What a method is called with. */
export interface IpcArguments {
  positional: unknown[];
  /** Its options. For a method of BlockTemplate, these include those that make the template. */
  options: Record<string, unknown>;
}

function unknownMethod(method: string): UsageError {
  const [interfaceName] = method.split(".");
  const siblings = Object.keys(IPC_METHODS).filter((name) => name.startsWith(`${interfaceName}.`));
  const advice = siblings.join(", ") ||
    "Mining.getTip, or another of Mining, BlockTemplate, Chain, Echo or Rpc";
  return new UsageError(`Unknown method ${method}: use ${advice}`);
}

function lookUp(method: string): Required<IpcMethod> {
  if (!Object.hasOwn(IPC_METHODS, method)) throw unknownMethod(method);
  const { required = [], optional = [], options = [] } = IPC_METHODS[method as IpcMethodName]!;
  const templateOptions = method.startsWith("BlockTemplate.") ? TEMPLATE_OPTIONS : [];
  return { required, optional, options: [...options, ...templateOptions] };
}

/** Names the values of an object of parameters and options, an array, or a lone first parameter. */
function nameValues(json: unknown, parameters: readonly string[]): Map<string, unknown> {
  if (!isRecord(json)) {
    const values = [json ?? []].flat();
    return new Map(
      values.map((value, index) => [parameters[index] ?? `argument ${index + 1}`, value]),
    );
  }
  // Core's schemas put the options in an object of their own, so that form is taken too.
  const { options, ...others } = json;
  const members = Object.entries(isRecord(options) ? { ...options, ...others } : json);
  return new Map(members.map(([name, value]) => [CORE_NAMES.get(name) ?? name, value]));
}

/** The value of a parameter as the typed client takes it. */
function fromJson(name: string, value: unknown): unknown {
  const type = PARAMETER_TYPES.get(name);
  if (type === undefined || value === undefined) return value;
  if (type === "bytes") {
    if (typeof value !== "string") throw new UsageError(`${name} must be a string of hex`);
    return decodeHex(value);
  }
  if (!Array.isArray(value) || value.includes(null)) {
    throw new UsageError(`${name} must be an array`);
  }
  return value;
}

/** Checks the JSON that was typed for a method, and gives the method's arguments. */
export function toArguments(method: string, json: unknown): IpcArguments {
  const { required, optional, options } = lookUp(method);
  const parameters = [...required, ...optional];
  const listed = [...required, ...[...optional, ...options].map((name) => `${name}?`)];
  const usage = `${method} takes ${listed.join(", ") || "nothing"}`;
  const given = nameValues(json, parameters);
  const stray = [...given.keys()].find((name) => ![...parameters, ...options].includes(name));
  if (stray !== undefined) throw new UsageError(`Unknown ${stray}: ${usage}`);
  const missing = required.find((name) => given.get(name) === undefined);
  if (missing !== undefined) throw new UsageError(`Missing ${missing}: ${usage}`);
  return {
    positional: parameters.map((name) => fromJson(name, given.get(name))),
    options: Object.fromEntries([...given].filter(([name]) => options.includes(name))),
  };
}
