// What stands behind an `RpcClient` and all its views: the dispatcher for a node, or a user's
// function, and interceptors before either.

import type { CallLimits } from "../common/open_calls.ts";
import type { Params } from "./message.ts";
import type { NodeStatus } from "./sender.ts";

/** What can be seen of a request while it is on its way. */
export interface RequestState {
  /** The way that it took. */
  readonly route: string | undefined;
  /** Why its last try failed, or why it is being held back. */
  readonly lastError?: unknown;
}

/** What a view of a client adds to each of its calls. */
export interface View extends CallLimits {
  readonly wallet: string | undefined;
  readonly wait: number | boolean;
  /** Is given each request that carries the call. */
  readonly onRequest?: (request: RequestState) => void;
}

/** A batch that is being put together. */
export interface Batch {
  /** Adds a call, which settles once the batch has been sent and answered. */
  add(method: string, params: Params, asText: boolean): Promise<unknown>;
  /** Settles every member. It rejects only if the request as a whole fails. */
  send(): Promise<void>;
}

/** Makes a call that is not JSON-RPC. Unless it gives `onRequest` a request, it is one over IPC. */
export type OtherCall = (
  params: Params,
  signal: AbortSignal | undefined,
  onRequest: View["onRequest"],
) => Promise<unknown>;

export interface Backend {
  readonly nodes: readonly NodeStatus[];
  /** Makes one call. With `asText`, the result is JSON text. It may throw as well as reject. */
  call(method: string, params: Params, asText: boolean, view: View): Promise<unknown>;
  /** Lets interceptors, if there are any, see a call that `run` makes by another way. */
  callOther?(method: string, params: Params, view: View, run: OtherCall): Promise<unknown>;
  batch(view: View): Batch;
  close(): Promise<void>;
}
