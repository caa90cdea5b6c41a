import { ForbiddenError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import type { ClientOptions, NodeListOptions } from "../config/options.ts";
import { CLIENT_OPTIONS, NODE_OPTIONS, resolveOptions } from "../config/resolve.ts";
import type { RpcClient } from "../rpc/client.ts";
import type { Interceptor } from "../rpc/intercept.ts";
import { assemble } from "./assemble.ts";

/** Options of {@linkcode connect}. */
export interface ConnectOptions extends NodeListOptions, ClientOptions {
  /** Functions that every call passes once, in this order, on its way to the node. */
  intercept?: readonly Interceptor[];
  /** With `ipc`: see the option of the same name of `connectIpc`. */
  closeOnSignal?: boolean;
  /** Ends the wait for the node. It does not apply to later calls. */
  signal?: AbortSignal;
}

const CONNECT_OPTIONS: OptionNames<ConnectOptions> = {
  ...NODE_OPTIONS,
  ...CLIENT_OPTIONS,
  ipc: true,
  nodes: true,
  intercept: true,
  closeOnSignal: true,
  signal: true,
};

/**
 * Gives a client of a node, which is found as bitcoin-cli finds it unless `options` say otherwise.
 * HTTP connects at the first call; with `wait`, this returns once the node answers.
 *
 * @example
 * ```ts needs-node
 * import { connect } from "@btc-toolkit/btc";
 * await using node = await connect({ chain: "regtest" });
 * console.log(await node.call("getblockhash", [0]));
 * ```
 */
export async function connect(options: ConnectOptions = {}): Promise<RpcClient> {
  checkOptionNames(options, CONNECT_OPTIONS);
  const { intercept, closeOnSignal, signal } = options;
  signal?.throwIfAborted();
  const resolved = resolveOptions(options);
  const { client, direct } = await assemble(resolved, { intercept, closeOnSignal, signal });
  if (!resolved.client.wait) return client;
  try {
    await direct.call("getblockcount", [], { signal });
  } catch (error) {
    // A node whose whitelist bars the question has answered all the same.
    if (error instanceof ForbiddenError) return client;
    await client.close();
    throw error;
  }
  return client;
}
