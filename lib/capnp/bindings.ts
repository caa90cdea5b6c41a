// Everything that generated bindings use. The bindings inside this package import this file, since
// mod.ts would also load sockets, JSON and tracing.

export { constant } from "./encoding/decode.ts";
export type { CallSettings, PendingCall } from "./rpc/pending_call.ts";
export type { CallContext, Returned } from "./rpc/server.ts";
export {
  AnyCapability,
  type AnyPointer,
  type Capability,
  type Client,
  enumeration,
  type EnumType,
  iface,
  type Init,
  type InterfaceType,
  list,
  type ListType,
  struct,
  type StructType,
  type Type,
  type Value,
} from "./schema.ts";
