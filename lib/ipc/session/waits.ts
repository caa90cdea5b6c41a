import { checkTimeout } from "../../common/async.ts";

/** Options of a call that waits for something to happen. */
export interface WaitOptions {
  /** Ends the wait: the call rejects with the signal's reason, and the node's thread is freed. */
  signal?: AbortSignal;
  /** The milliseconds after which the call says that nothing happened, as in Core. 0 only looks. */
  timeout?: number;
}

/** No wait at the node is longer, which bounds what an abort or a killed client costs it. */
export const SLICE_MS = 1000;
/** How much longer than its slice a node may take to answer a wait that has a timeout. */
const GRACE_MS = 5000;

/** One wait at the node: how long it is to last, and how long we wait for its answer. */
export interface Slice {
  ms: number;
  timeout: number | undefined;
}

/** Cuts a wait into slices. There is always one. */
export function* slices(timeout: number | undefined): Generator<Slice> {
  if (timeout !== undefined) checkTimeout(timeout);
  const deadline = performance.now() + (timeout ?? Infinity);
  do {
    const ms = Math.ceil(Math.max(0, Math.min(SLICE_MS, deadline - performance.now())));
    yield { ms, timeout: timeout === undefined ? undefined : ms + GRACE_MS };
  } while (performance.now() < deadline);
}
