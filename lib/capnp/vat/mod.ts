// Level 2 of Cap'n Proto RPC, as OCaml's capnp-rpc does it. A vat is a server with a lasting key,
// and a URI names the vat, its key and one of its capabilities.

export { readCapFile, writeCapFile } from "./cap_file.ts";
export { UnknownIdError, WrongKeyError } from "./errors.ts";
export { digestOf, randomId } from "./ids.ts";
export { VatKey } from "./key.ts";
export { restore, serveVat } from "./lazy.ts";
export { Persistent, persistent, type PersistentServer, save } from "./persistent.ts";
export type { Restored, RestoreOptions } from "./restore.ts";
export type { RestoreContext, Restorer } from "./restorer.ts";
export { SturdyRef, type SturdyRefOptions } from "./sturdy_ref.ts";
export { RestorerTable, type StoreOptions } from "./table.ts";
export { type CapnpUri, formatUri, parseUri } from "./uri.ts";
export type { Vat, VatOptions } from "./vat.ts";
