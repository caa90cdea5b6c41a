// All that generated bindings use. The package's own import it from here, which loads less.

export type { AnyPointer } from "./encoding/any_pointer.ts";
export { constant } from "./encoding/decode.ts";
export type { CallSettings, PendingCall } from "./rpc/pending_call.ts";
export type { CallContext, Returned } from "./rpc/server.ts";
export {
  AnyCapability,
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
