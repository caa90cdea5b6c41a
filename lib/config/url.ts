// Reads the addresses of nodes and proxies. No error shows a URL, since any part of it but the host
// may be a secret.

import { ConfigError } from "../common/errors.ts";
import type { Endpoint, HostAndPort, SocksProxy } from "./target.ts";

const SOCKS_PORT = 1080;
/** The port that Core takes for a `-proxy` without one. */
const TOR_PORT = 9050;
/** SOCKS5 gives the length of a user or a password in one byte. */
const MAX_SOCKS_LOGIN = 255;

/** A URL of a node, with the login that it holds. Each part of the login may be empty. */
export interface NodeUrl {
  readonly endpoint: Endpoint;
  readonly user: string;
  readonly password: string;
}

/** `host:port`, which is safe to show. */
export function addressOf({ host, port }: HostAndPort): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Whether a host is this machine. */
export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/.test(host);
}

function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

/** Whether an address is meant as a gateway's URI. */
export function isGatewayUri(address: unknown): boolean {
  return /^\s*capnp:/i.test(String(address));
}

/** Splits the URL of a node. */
export function parseNodeUrl(text: string | URL): NodeUrl {
  try {
    const url = new URL(text);
    const secure = url.protocol === "https:";
    if (!secure && url.protocol !== "http:") throw new TypeError();
    const endpoint = {
      secure,
      host: hostOf(url),
      port: Number(url.port || (secure ? 443 : 80)),
      // Core's guide puts a slash after a wallet's name, but the node takes it for part of the name.
      path: url.pathname.replace(/(\/wallet\/.+)\/$/, "$1"),
      query: url.search,
    };
    const user = decodeURIComponent(url.username);
    return { endpoint, user, password: decodeURIComponent(url.password) };
  } catch {
    throw new ConfigError(
      "Cannot use the URL: write http[s]://[user:password@]host[:port][/path], " +
        "with special characters percent-encoded",
    );
  }
}

/** Splits the URL of a proxy. A bare `host:port`, as Core's `-proxy` takes it, means `socks5h`. */
export function parseProxyUrl(given: string | URL): SocksProxy {
  try {
    if (typeof given !== "string" && !(given instanceof URL)) throw new TypeError();
    const isBare = !String(given).includes("://");
    const url = new URL(isBare ? `socks5h://${given}` : given);
    const isSocks = url.protocol === "socks5:" || url.protocol === "socks5h:";
    if (!isSocks || url.hostname === "" || url.pathname.length > 1) throw new TypeError();
    const user = decodeURIComponent(url.username);
    const password = decodeURIComponent(url.password);
    const sizes = [user, password].map((text) => new TextEncoder().encode(text).length);
    if (sizes.some((size) => size > MAX_SOCKS_LOGIN)) throw new TypeError();
    return {
      host: hostOf(url),
      port: Number(url.port || (isBare ? TOR_PORT : SOCKS_PORT)),
      resolvesNames: url.protocol === "socks5h:",
      login: user || password ? { user, password } : undefined,
    };
  } catch {
    throw new ConfigError(
      "Cannot use the proxy: write socks5h://[user:password@]host:port, or socks5:// to look names " +
        `up on this machine. A user and a password may each have ${MAX_SOCKS_LOGIN} bytes`,
    );
  }
}
