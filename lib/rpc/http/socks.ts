// The client's side of SOCKS5 (RFC 1928), with the login of RFC 1929.

import { onAbort } from "../../common/async.ts";
import { concat } from "../../common/bytes.ts";
import { AuthError, BtcError, ConfigError, errnoOf, messageOf } from "../../common/errors.ts";
import type { HostAndPort, SocksProxy } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import { connectTcp, lookUpHost } from "../../runtime/mod.ts";
import { closeQuietly, type Socket, writeAll } from "../../runtime/socket.ts";

const VERSION = 5;
const LOGIN_VERSION = 1;
const CONNECT = 1;
const RESERVED = 0;
const SUCCESS = 0;
const METHOD = { none: 0, password: 2 };
const ADDRESS_TYPE = { ipv4: 1, name: 3, ipv6: 4 };
const PORT_SIZE = 2;
const MAX_FIELD_SIZE = 255;
const IPV4 = /^\d+\.\d+\.\d+\.\d+$/;

/** What a proxy's reply codes mean. Those from 0xf0 on are Tor's. */
const FAILURES: Readonly<Record<number, string>> = {
  0x01: "the proxy reports a general failure",
  0x02: "the proxy's rules do not allow it",
  0x03: "the proxy cannot reach the network",
  0x04: "the proxy cannot reach the host",
  0x05: "the host refused the proxy's connection",
  0x06: "the proxy's attempt timed out",
  0x07: "the proxy does not make TCP connections",
  0x08: "the proxy does not take this kind of address",
  0xf0: "Tor cannot find the onion service",
  0xf4: "the onion service wants a client key, which Tor lacks",
  0xf5: "the onion service refuses Tor's client key",
  0xf6: "Tor says that the onion address is not valid",
};

type Stream = Pick<Socket, "read" | "write">;

/** Reads no more than it is asked for, since what follows the handshake is the node's. */
async function readExactly(socket: Stream, size: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(size);
  let filled = 0;
  while (filled < size) {
    const count = await socket.read(bytes.subarray(filled));
    if (count === null) throw new Error("the proxy hung up");
    filled += count;
  }
  return bytes;
}

function withLength(text: string): Uint8Array {
  const bytes = new TextEncoder().encode(text);
  return Uint8Array.of(bytes.length, ...bytes);
}

function encodeIpv6(address: string): Uint8Array {
  // A URL spells every address in groups of hex, also one that ends in an IPv4 address.
  const spelt = new URL(`http://[${address.replace(/%.*/, "")}]`).hostname.slice(1, -1);
  const [head, tail = []] = spelt.split("::").map((half) => half.split(":").filter(Boolean));
  const zeros = new Array<string>(8 - head.length - tail.length).fill("0");
  const groups = [...head, ...zeros, ...tail].map((group) => parseInt(group, 16));
  return Uint8Array.from(groups.flatMap((group) => [group >> 8, group & 0xff]));
}

function encodeHost(host: string): Uint8Array {
  if (IPV4.test(host)) return Uint8Array.of(ADDRESS_TYPE.ipv4, ...host.split(".").map(Number));
  if (host.includes(":")) return Uint8Array.of(ADDRESS_TYPE.ipv6, ...encodeIpv6(host));
  if (host.length > MAX_FIELD_SIZE) {
    throw new ConfigError(`Cannot give a proxy a host name of over ${MAX_FIELD_SIZE} bytes`);
  }
  return Uint8Array.of(ADDRESS_TYPE.name, ...withLength(host));
}

async function logIn(socket: Stream, proxy: SocksProxy): Promise<void> {
  const { login } = proxy;
  // Tor keeps the circuits of different logins apart, so a login is offered first.
  const methods = login ? [METHOD.password, METHOD.none] : [METHOD.none];
  await writeAll(socket, Uint8Array.of(VERSION, methods.length, ...methods));
  const [version, method] = await readExactly(socket, 2);
  if (version !== VERSION) throw new Error("it does not speak SOCKS5");
  if (method === METHOD.none) return;
  const start = `The proxy ${addressOf(proxy)}`;
  if (!login) throw new AuthError(`${start} wants a login: put user:password@ in its URL`);
  if (method !== METHOD.password) throw new AuthError(`${start} takes no login by password`);
  const fields = [withLength(login.user), withLength(login.password)];
  await writeAll(socket, concat([Uint8Array.of(LOGIN_VERSION), ...fields]));
  const [, status] = await readExactly(socket, 2);
  if (status !== SUCCESS) throw new AuthError(`${start} refused its user or password`);
}

/** The bytes of the address that a reply ends with, before its port. */
async function boundAddressSize(socket: Stream, type: number): Promise<number> {
  if (type === ADDRESS_TYPE.ipv4) return 4;
  if (type === ADDRESS_TYPE.ipv6) return 16;
  if (type === ADDRESS_TYPE.name) return (await readExactly(socket, 1))[0];
  throw new Error("it does not speak SOCKS5");
}

/** Asks the proxy on `socket` for a connection. Afterwards the socket leads to `destination`. */
export async function handshake(
  socket: Stream,
  proxy: SocksProxy,
  { host, port }: HostAndPort,
): Promise<void> {
  await logIn(socket, proxy);
  const request = [VERSION, CONNECT, RESERVED, ...encodeHost(host), port >> 8, port & 0xff];
  await writeAll(socket, Uint8Array.from(request));
  const [version, code, , addressType] = await readExactly(socket, 4);
  if (version !== VERSION) throw new Error("it does not speak SOCKS5");
  if (code !== SUCCESS) {
    throw new Error(FAILURES[code] ?? `the proxy answered with the code ${code}`);
  }
  await readExactly(socket, await boundAddressSize(socket, addressType) + PORT_SIZE);
}

/** Opens a connection to `destination` through the proxy. The caller names both in its errors. */
export async function connectThroughSocks(
  proxy: SocksProxy,
  destination: HostAndPort,
  signal: AbortSignal,
): Promise<Socket> {
  const isAddress = IPV4.test(destination.host) || destination.host.includes(":");
  const host = isAddress || proxy.resolvesNames
    ? destination.host
    : await lookUpHost(destination.host);
  const socket = await connectTcp(proxy.host, proxy.port, signal).catch((cause) => {
    if (cause instanceof BtcError) throw cause;
    const isRefused = errnoOf(cause) === "ECONNREFUSED";
    throw new Error(isRefused ? "the proxy is not running there" : messageOf(cause), { cause });
  });
  const stopListening = onAbort(signal, () => closeQuietly(socket));
  try {
    signal.throwIfAborted();
    await handshake(socket, proxy, { host, port: destination.port });
    return socket;
  } catch (error) {
    closeQuietly(socket);
    throw error;
  } finally {
    stopListening();
  }
}
