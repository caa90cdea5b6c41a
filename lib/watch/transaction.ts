import { isHash, parseHash } from "../bitcoin/hash.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { decodeTransaction } from "../bitcoin/transaction.ts";
import { ConfigError, messageOf } from "../common/errors.ts";
import { decodeHex } from "../common/hex.ts";
import type { OptionNames } from "../common/options.ts";
import type { ChainSource } from "../sources/source.ts";
import { DEFAULT_MAX_BYTES } from "./blocks.ts";
import { subjectOf } from "./cursor.ts";
import { DEFAULT_INTERVAL_MS, type PollOptions } from "./mempool.ts";
import { openStream, type Stream, type Watchable } from "./stream.ts";
import { TransactionPosition } from "./transaction_position.ts";
import { searchChain, type WatchedTransaction } from "./transaction_search.ts";
import { type TransactionEvent, TransactionTracker } from "./transaction_tracker.ts";
import { walk } from "./walk.ts";
import { checkWalkOptions, WALK_OPTIONS, type WalkOptions } from "./walk_options.ts";
import type { Watch } from "./watch.ts";

/** Options of {@linkcode watchTransaction}. */
export interface TransactionOptions extends WalkOptions, PollOptions {}

const NAMES: OptionNames<TransactionOptions> = { ...WALK_OPTIONS, interval: true };

/** No transaction is so short, so shorter text was meant as a txid. */
const SHORTEST_HEX = 120;

/** Reads a txid, or a whole transaction as bytes or in hex. */
function parseTransaction(target: string | Uint8Array): WatchedTransaction {
  const isText = typeof target === "string";
  const isWhole = isText ? target.length >= SHORTEST_HEX : target instanceof Uint8Array;
  if (!isWhole) {
    if (!isHash(target)) throw new ConfigError("A txid is 64 hex digits");
    return { txid: target.toLowerCase(), inputs: [] };
  }
  try {
    const { txid, inputs } = decodeTransaction(isText ? decodeHex(target) : target);
    return { txid, inputs };
  } catch (cause) {
    const message = `Cannot watch that, as it is no txid and no transaction: ${messageOf(cause)}`;
    throw new ConfigError(message, { cause });
  }
}

/** Yields blocks with their bytes until one settles the fate. After that they are only counted. */
export async function* readUntilSettled(
  chain: ChainSource,
  refs: BlockRef[],
  position: Pick<TransactionPosition, "fate">,
): AsyncIterable<BlockRef & { data?: Uint8Array }> {
  let done = 0;
  if (position.fate === undefined) {
    for await (const block of chain.blocks(refs, DEFAULT_MAX_BYTES)) {
      yield block;
      done++;
      if (position.fate !== undefined) break;
    }
  }
  yield* refs.slice(done);
}

async function* transactionEvents(
  watch: Watch,
  target: string | Uint8Array,
  options: TransactionOptions,
): AsyncIterable<TransactionEvent> {
  const { chain, mempool } = watch.source;
  const { txid, inputs } = parseTransaction(target);
  const cursor = checkWalkOptions(options);
  const position = new TransactionPosition(subjectOf("t", parseHash(txid)), cursor);
  if (inputs.length > 0) position.inputs = inputs;
  const tracker = new TransactionTracker(txid, position);

  let from = cursor?.block ?? options.from;
  if (from === undefined) {
    const { tip, finding } = await searchChain(watch, { txid, inputs: position.inputs });
    if (finding !== undefined) tracker.settle(finding);
    from = tip.hash;
  }
  const steps = await walk(watch, {
    from,
    until: options.until,
    network: options.network,
    onProgress: options.onProgress,
    allowPruned: position.fate !== undefined,
    interval: options.interval ?? DEFAULT_INTERVAL_MS,
    read: (refs) => readUntilSettled(chain, refs, position),
    readStale: () => undefined,
    cursor: () => position.cursor,
  });
  for await (const step of steps) {
    let event: TransactionEvent | undefined;
    if (step.type === "started") {
      position.block = step.block.hash;
      // Only a fate that was found just now is sure to be on the node's chain.
      if (cursor === undefined) event = tracker.reportFate(step.block.height);
    } else if (step.type === "connected") {
      event = tracker.connect(step.block);
    } else if (step.type === "disconnected") {
      event = tracker.disconnect(step.parent);
    } else if (position.fate !== undefined) {
      event = tracker.reportFate(step.tip.height);
    } else {
      event = await watch.lookAtMempool(step.tip.height, () => tracker.look(mempool, step.tip));
    }
    if (position.fate !== undefined) watch.endLag("mempool");
    if (event !== undefined) yield event;
  }
}

/**
 * Yields what becomes of a transaction, for as long as it is read. It needs no wallet and no index.
 *
 * `transaction` is a txid, or the whole transaction as bytes or in hex. With the whole, the stream
 * also finds a replacement from before it began. For a txid that may be confirmed and spent
 * already, give a `from` below its block.
 *
 * @example Wait for six confirmations
 * ```ts needs-node
 * import { connect, watchTransaction } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * for await (const { type, confirmations } of watchTransaction(node, Deno.args[0])) {
 *   console.log(type, confirmations);
 *   if (confirmations >= 6) break;
 * }
 * ```
 */
export function watchTransaction(
  node: Watchable,
  transaction: string | Uint8Array,
  options: TransactionOptions = {},
): Stream<TransactionEvent> {
  return openStream(
    node,
    options,
    NAMES,
    (watch) => transactionEvents(watch, transaction, options),
  );
}
