/**
 * Talk to a Bitcoin Core node: JSON-RPC, the IPC socket, streams that follow the chain, and a
 * generator of typed clients. Importing it needs no permission and opens nothing.
 *
 * ```ts needs-node
 * import { connect } from "@btc-toolkit/btc";
 *
 * await using node = await connect({ chain: "regtest" });
 * console.log(await node.call("getblockcount"));
 * ```
 *
 * @module
 */

export * from "./lib/bitcoin/mod.ts";
export type { CallOptions } from "./lib/common/async.ts";
export {
  AuthError,
  BtcError,
  type BtcErrorOptions,
  ConfigError,
  ConnectionError,
  ForbiddenError,
  ProtocolError,
  PrunedError,
  RevokedError,
  RpcError,
  SpecError,
  TimeoutError,
  UnsupportedError,
} from "./lib/common/errors.ts";
export { parseExact, stringifyExact } from "./lib/common/json.ts";
export type {
  ClientOptions,
  HttpOptions,
  NodeEntry,
  NodeListOptions,
  NodeOptions,
} from "./lib/config/options.ts";
export * from "./lib/ipc/mod.ts";
export { connect, type ConnectOptions } from "./lib/node/connect.ts";
export { connectIpc, type IpcClient, type IpcOptions } from "./lib/node/connect_ipc.ts";
export {
  type ClientVersion,
  ReplyError,
  type TypedClient,
  typedClient,
  type TypedClientOptions,
} from "./lib/node/typed_client.ts";
export * from "./lib/openrpc/mod.ts";
export * from "./lib/pay/mod.ts";
export type { BatchHost, BatchResults, RpcClient, ViewOptions } from "./lib/rpc/client.ts";
export { type CallHandler, clientFrom } from "./lib/rpc/client_from.ts";
export { RpcErrorCode } from "./lib/rpc/codes.ts";
export type { Call, Interceptor } from "./lib/rpc/intercept.ts";
export type { Params } from "./lib/rpc/message.ts";
export type { NodeStatus } from "./lib/rpc/sender.ts";
export * from "./lib/watch/mod.ts";
