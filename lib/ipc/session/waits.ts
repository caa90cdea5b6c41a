import { checkTimeout } from "../../common/async.ts";

/** Options of a call that waits for something to happen. */
export interface WaitOptions {
  /** Ends the wait: the call rejects with the signal's reason, and the node's thread is freed. */
  signal?: AbortSignal;
  /**
   * The milliseconds after which the call says that nothing happened, as in Core. With 0 it only
   * looks, and without a timeout it waits for ever.
   */
  timeout?: number;
}

/**
 * The longest that the node is asked to wait at a time. This bounds how long its thread stays busy
 * after an abort, or after the client has been killed.
 */
export const SLICE_MS = 1000;
/** How much longer than its slice a node may take to answer a wait that has a timeout. */
const GRACE_MS = 5000;

/** One of the short waits at the node that together make up a long one. */
export interface Slice {
  /** The milliseconds that the node is asked to wait. */
  duration: number;
  /** The milliseconds that we wait for its answer, unless the client's own timeout applies. */
  timeout: number | undefined;
}

/** Cuts a wait of `timeout` milliseconds into slices. There is always at least one. */
export function* sliceWait(timeout: number | undefined): Generator<Slice> {
  if (timeout !== undefined) checkTimeout(timeout);
  const deadline = performance.now() + (timeout ?? Infinity);
  do {
    const remaining = Math.max(0, deadline - performance.now());
    const duration = Math.ceil(Math.min(SLICE_MS, remaining));
    yield { duration, timeout: timeout === undefined ? undefined : duration + GRACE_MS };
  } while (performance.now() < deadline);
}
