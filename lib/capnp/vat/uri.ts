// Reads and writes `capnp://` URIs. `URL` refuses the form for Unix sockets, so this is by hand.
// A URI is a password, so no error here repeats any part of one.

import { ConfigError } from "../../common/errors.ts";
import { type Address, describeAddress } from "../sockets.ts";
import { decodeBase64Url, encodeBase64Url } from "./base64url.ts";

/** What a `capnp://` URI says. */
export interface CapnpUri {
  /** Where the vat listens. */
  address: Address;
  /** The digest of the vat's key, as `VatKey.digest` gives it, or `insecure` for no TLS. */
  key: string;
  /** The secret that names one capability of the vat. It may be empty. */
  id: Uint8Array;
}

/** Stands in place of a key's digest for a vat that does not use TLS. */
export const INSECURE = "insecure";

const SCHEME = /^capnp:\/\//i;
const DIGEST_PREFIX = "sha-256:";
const DIGEST_BYTES = 32;
const MAX_URI_LENGTH = 4096;
const MAX_PORT = 65_535;

/** A name or an IPv4 address, or an IPv6 address in brackets, and then perhaps a port. */
const HOST_AND_PORT = /^(?:([\w.-]+)|\[([\da-f.]*:[\da-f:.]*)\])(?::(\d+))?$/i;

function refuse(reason: string): never {
  throw new ConfigError(`Cannot use the capnp:// URI: ${reason}`);
}

/** Whether `text` is meant as a `capnp://` URI. It may still be a wrong one. */
export function isCapnpUri(text: string): boolean {
  return SCHEME.test(text);
}

/**
 * Reads a `capnp://` URI, and ignores its query and fragment. A wrong one is a `ConfigError`.
 *
 * @example
 * ```ts
 * import { parseUri } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const { address, id } = parseUri("capnp://insecure@[::1]:7000/_wDI");
 * assert.deepEqual(address, { host: "::1", port: 7000 });
 * assert.deepEqual([...id], [0xff, 0x00, 0xc8]);
 * ```
 */
export function parseUri(uri: string): CapnpUri {
  if (typeof uri !== "string" || !isCapnpUri(uri)) refuse("it does not start with capnp://");
  if (uri.length > MAX_URI_LENGTH) refuse(`it has over ${MAX_URI_LENGTH} characters`);
  if (/\p{Cc}/u.test(uri)) refuse("it holds a line break or another control character");
  const [body] = uri.replace(SCHEME, "").split(/[?#]/);
  const parts = /^([^@/]*)@([^/]*)(.*)$/s.exec(body);
  if (!parts) refuse("sha-256:DIGEST@ or insecure@ must come before the address");
  const [, auth, authority, path] = parts;
  const key = parseKey(auth);
  if (authority !== "") return { address: parseHost(authority), key, id: parseId(path.slice(1)) };

  const lastSlash = path.lastIndexOf("/");
  if (lastSlash < 2) refuse("it needs HOST:PORT/ID or /SOCKET/ID after the @");
  const address = { path: path.slice(0, lastSlash) };
  return { address, key, id: parseId(path.slice(lastSlash + 1)) };
}

function parseKey(auth: string): string {
  if (auth === INSECURE) return INSECURE;
  if (!auth.startsWith(DIGEST_PREFIX)) refuse("the @ must follow sha-256:DIGEST or insecure");
  const digest = decodeBase64Url(auth.slice(DIGEST_PREFIX.length));
  if (digest?.length !== DIGEST_BYTES) refuse("its digest is not 43 characters of URL-safe base64");
  return encodeBase64Url(digest);
}

function parseHost(authority: string): Address {
  const parts = HOST_AND_PORT.exec(authority);
  if (!parts) refuse("its address is not HOST:PORT, with an IPv6 host in brackets");
  const [, name, ipv6, digits] = parts;
  if (digits === undefined) refuse("it has no port");
  const port = Number(digits);
  if (port < 1 || port > MAX_PORT) refuse(`its port is not from 1 to ${MAX_PORT}`);
  return { host: name ?? ipv6, port };
}

function parseId(text: string): Uint8Array {
  return decodeBase64Url(text) ?? refuse("its ID is not URL-safe base64");
}

/**
 * Writes a `capnp://` URI. Parts that no URI can hold, such as a relative path, are a
 * `ConfigError`.
 *
 * @example
 * ```ts
 * import { formatUri } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const uri = formatUri({ address: { path: "/run/vat" }, key: "insecure", id: Uint8Array.of(1) });
 * assert.equal(uri, "capnp://insecure@/run/vat/AQ");
 * ```
 */
export function formatUri({ address, key, id }: CapnpUri): string {
  const isUnix = "path" in address;
  const place = describeAddress(address);
  if (isUnix && !place.startsWith("/")) refuse("the path of its socket must be absolute");
  if (/[?#]/.test(place)) refuse("its address cannot hold ? or #");
  if (!isUnix && place.includes("/")) refuse("its host cannot hold a slash");
  const auth = key === INSECURE ? INSECURE : DIGEST_PREFIX + key;
  const path = isUnix || id.length > 0 ? `/${encodeBase64Url(id)}` : "";
  const uri = `capnp://${auth}@${place}${path}`;
  // This throws for whatever else is wrong, so no URI is handed out that cannot be read.
  parseUri(uri);
  return uri;
}
