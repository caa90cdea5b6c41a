/**
 * Cap'n Proto for any schema: messages as plain values, JSON, and Level 2 RPC as a client and as a
 * server. `btc capnp gen` makes the bindings.
 *
 * So that each example here runs as it stands, it describes its structs by hand, and it calls
 * {@linkcode Persistent}, whose one method is `save`. Your program takes both from its bindings.
 *
 * @module
 */

export {
  AuthError,
  BtcError,
  type BtcErrorOptions,
  ConfigError,
  ConnectionError,
  TimeoutError,
  UnsupportedError,
} from "../common/errors.ts";
export * from "./bindings.ts";
export { Connection, type ConnectionOptions, type TableSizes } from "./connection.ts";
export { decode, type DecodeOptions, decodeSparse } from "./encoding/decode.ts";
export { anyPointer, encode } from "./encoding/encode.ts";
export { pack, unpack } from "./encoding/packing.ts";
export { CapnpError, type ExceptionKind } from "./error.ts";
export { fromJson } from "./json/from_json.ts";
export { toJson } from "./json/to_json.ts";
export type { Limits } from "./limits.ts";
export {
  cast,
  clientOf,
  dup,
  type Promised,
  promised,
  whenBroken,
  whenResolved,
} from "./rpc/client.ts";
export type { Pipeline } from "./rpc/pending_call.ts";
export type { TailCall } from "./rpc/server.ts";
export type {
  Described,
  Element,
  Field,
  Held,
  Method,
  Primitives,
  StructLayout,
} from "./schema.ts";
export {
  type Address,
  dial,
  listen,
  type Listener,
  type ListenOptions,
  type SocketOptions,
} from "./sockets.ts";
export { traced, type TraceOptions } from "./trace.ts";
export { type FramingOptions, pipe, streamTransport, type Transport } from "./transport.ts";
export * from "./vat/mod.ts";
