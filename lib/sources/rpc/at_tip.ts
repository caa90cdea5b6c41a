import type { BlockRef } from "../../bitcoin/references.ts";
import { BehindError, stillSyncing, tipMoved } from "../failures.ts";
import type { RpcCaller } from "./caller.ts";
import { getBestHash, getChainInfo, isMempoolLoaded, optional, type SourceCall } from "./calls.ts";

/** What the node was doing when it answered. */
interface NodeState {
  hash: string;
  headers?: number;
}

/** Makes a new call each time, since the calls of one request are told apart by identity. */
function getState(caller: RpcCaller): SourceCall<NodeState | undefined> {
  if (!caller.isWanted(optional(getChainInfo))) {
    const { method, params } = getBestHash;
    return { method, params, read: (result) => ({ hash: getBestHash.read(result) }) };
  }
  const { method, params } = getChainInfo;
  return optional<NodeState>({ method, params, read: (result) => getChainInfo.read(result).tip });
}

/**
 * The answers to `calls`, as given by a node that stood at `tip` with its mempool loaded. That is
 * checked before and after them. Otherwise it throws a `BehindError`. With `mayBeLoading`, only
 * the tip is checked.
 */
export async function askAtTip<T>(
  caller: RpcCaller,
  calls: readonly SourceCall<T>[],
  tip: BlockRef,
  { mayBeLoading = false } = {},
): Promise<T[]> {
  const loadChecks = (): SourceCall<boolean | undefined>[] =>
    mayBeLoading ? [] : [optional(isMempoolLoaded)];
  const answers = await caller.together([
    getState(caller),
    ...loadChecks(),
    ...calls,
    ...loadChecks(),
    getState(caller),
  ]);
  const before = answers[0];
  const isLoading = !mayBeLoading && (answers[1] === false || answers.at(-2) === false);
  const after = answers.at(-1) as NodeState | undefined;
  if (before === undefined || after === undefined) {
    return await askAtTip(caller, calls, tip, { mayBeLoading });
  }
  if (before.hash !== tip.hash || after.hash !== tip.hash) throw tipMoved(tip);
  // A transaction that is not in the mempool may be in one of the blocks that are yet to come.
  if (after.headers !== undefined && after.headers > tip.height) {
    throw stillSyncing(tip.height, after.headers);
  }
  if (isLoading) throw new BehindError("The node is still loading its mempool");
  const checks = mayBeLoading ? 1 : 2;
  return answers.slice(checks, -checks) as T[];
}
