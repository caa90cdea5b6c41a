// Turns options, flags and files into the address of a node's HTTP server and a login for it.

import { ConfigError } from "../common/errors.ts";
import { isAbsolute, within } from "../common/path.ts";
import { CHAIN_NAMES, CHAINS } from "./chains.ts";
import { Config, type Entry } from "./conf.ts";
import { chooseChain, findLocalNode, type LocalNode } from "./local_node.ts";
import type { HttpOptions, NodeOptions } from "./options.ts";
import type { Endpoint, HttpTarget, Login, SocksProxy } from "./target.ts";
import { isLoopback, parseNodeUrl, parseProxyUrl } from "./url.ts";

const DEFAULT_MAX_REPLY_SIZE = 500 * 2 ** 20;
/** The headers that say where a request ends. The transport alone may set them. */
const FRAMING_HEADERS = ["content-length", "transfer-encoding", "connection"];
const NO_LOGIN: Login = { kind: "none" };

/** The part of a target that depends on whether a URL was given. */
type Location = Pick<HttpTarget, "endpoint" | "login" | "origin" | "local" | "config">;

function parsePort(text: string | false, origin: string): number {
  if (text && /^\d+$/.test(text) && Number(text) > 0 && Number(text) < 65536) return Number(text);
  throw new ConfigError(`Cannot use the port from ${origin}: give a number from 1 to 65535`);
}

/** Splits `rpcconnect`, which is a host, `host:port`, `[ipv6]:port` or a bare IPv6 address. */
function splitHost(address: string): { host: string; port?: string } {
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(address)!;
  const isBareIpv6 = plain !== undefined && port?.includes(":");
  return isBareIpv6 ? { host: address } : { host: bracketed ?? plain, port };
}

function endpointOf({ config, chain }: LocalNode): Endpoint {
  const rpcconnect = config.entry("rpcconnect");
  const rpcport = config.entry("rpcport");
  const address = rpcconnect?.value || "127.0.0.1";
  const { host, port: portOfAddress } = splitHost(address);
  if (!/^[\w.:%-]+$/.test(host) || address.includes("/")) {
    throw new ConfigError(`Cannot use the host from ${rpcconnect?.origin}: for a URL, use --url`);
  }
  let port = CHAINS[chain].port;
  if (portOfAddress !== undefined) port = parsePort(portOfAddress, rpcconnect!.origin);
  if (rpcport) port = parsePort(rpcport.value, rpcport.origin);
  return { secure: false, host, port, path: "/", query: "" };
}

function loginOf(config: Config, networkDir: string): Login {
  const password = config.text("rpcpassword");
  const cookie = config.entry("rpccookiefile");
  // A cookie that the caller names beats a password that merely stands in the file.
  const isPasswordGiven = config.given.includes(config.entry("rpcpassword")!);
  const prefersCookie = cookie?.origin === "the option cookieFile" && !isPasswordGiven;
  if (password && !prefersCookie) {
    return { kind: "password", user: config.text("rpcuser") ?? "", password };
  }
  if (cookie?.value === false) return NO_LOGIN;
  return { kind: "cookie", path: within(networkDir, cookie?.value || ".cookie") };
}

function locateByFiles(given: readonly Entry[], hasOwnLogin: boolean): Location {
  const local = findLocalNode(given);
  const isNamed = given.some(({ key }) => key === "rpcconnect" || key === "rpcport");
  return {
    local,
    config: local.config,
    endpoint: endpointOf(local),
    login: hasOwnLogin ? NO_LOGIN : loginOf(local.config, local.networkDir),
    origin: isNamed ? "flags" : "found",
  };
}

function locateByUrl(
  url: string | URL,
  given: readonly Entry[],
  hasOwnLogin: boolean,
  proxy: SocksProxy | undefined,
): Location {
  const { endpoint, user, password } = parseNodeUrl(url);
  const flags = new Config(given);
  const clash = flags.entry("rpcconnect") ?? flags.entry("rpcport");
  if (clash) throw new ConfigError(`Cannot use both a URL and ${clash.origin}: keep one`);
  const isChainChosen = chooseChain(given, []).entry !== undefined;
  const remote = { local: undefined, config: flags, endpoint, origin: "url" } as const;

  if (hasOwnLogin) return { ...remote, login: NO_LOGIN };
  const secret = flags.text("rpcpassword") || password;
  if (secret || user) {
    const name = flags.text("rpcuser") ?? user;
    return { ...remote, login: { kind: "password", user: name, password: secret } };
  }
  const cookie = flags.text("rpccookiefile");
  if (cookie && isAbsolute(cookie)) return { ...remote, login: { kind: "cookie", path: cookie } };

  // This machine's secrets go only where the caller pointed them, or to this machine.
  const isPointedAt = Boolean(cookie || flags.text("datadir") || flags.text("conf"));
  const chainOfPort = CHAIN_NAMES.find((chain) => CHAINS[chain].port === endpoint.port);
  const isThisMachine = isLoopback(endpoint.host) && (!proxy || isLoopback(proxy.host));
  const isLocalNode = isThisMachine && (isChainChosen || chainOfPort !== undefined);
  if (!isPointedAt && !isLocalNode) return { ...remote, login: NO_LOGIN };

  const local = findLocalNode(given);
  const networkDir = chainOfPort && !local.chainEntry
    ? within(local.dataDir, CHAINS[chainOfPort].folder)
    : local.networkDir;
  return { ...remote, local, config: local.config, login: loginOf(local.config, networkDir) };
}

/** The proxy that the caller gave. One in bitcoin.conf is for the node's peers, and not for us. */
export function proxyOf(options: HttpOptions, given: readonly Entry[]): SocksProxy | undefined {
  const flags = new Config(given);
  if (flags.text("onion") !== undefined) {
    throw new ConfigError("Cannot use the flag -onion: give -proxy, which carries every call");
  }
  const flag = flags.text("proxy");
  const address = options.proxy ?? (flag === "0" ? undefined : flag);
  return address === undefined ? undefined : parseProxyUrl(address);
}

function checkHeaders(headers: Record<string, string>): Record<string, string> {
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || FRAMING_HEADERS.includes(name.toLowerCase())) {
      throw new ConfigError("Cannot use a header whose name is malformed or frames the request");
    }
    if (typeof value !== "string" || /[^\t -~]/.test(value)) {
      throw new ConfigError(`Cannot use the header ${name}: its value must be printable ASCII`);
    }
  }
  return { ...headers };
}

/** The certificates of a PEM text, without what an editor may have put in and around them. */
function cleanCertificates(ca: string): string {
  const pattern = /-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g;
  const bodies = typeof ca === "string" ? [...ca.matchAll(pattern)].map(([, body]) => body) : [];
  if (bodies.length === 0) {
    throw new ConfigError(
      "Cannot use the option ca: it takes the text of a certificate in PEM, from " +
        "-----BEGIN CERTIFICATE----- on, and not its path. Read the file, and give its text",
    );
  }
  return bodies
    .map((body) => body.trim().replace(/\s+/g, "\n"))
    .map((body) => `-----BEGIN CERTIFICATE-----\n${body}\n-----END CERTIFICATE-----\n`)
    .join("");
}

/** Finds the server that `options` mean. It reads the configuration, but not yet the cookie. */
export function resolveHttpTarget(options: NodeOptions, given: readonly Entry[]): HttpTarget {
  const headers = checkHeaders(options.headers ?? {});
  const hasOwnLogin = Object.keys(headers).some((name) => name.toLowerCase() === "authorization");
  const proxy = proxyOf(options, given);
  const location = options.url === undefined
    ? locateByFiles(given, hasOwnLogin)
    : locateByUrl(options.url, given, hasOwnLogin, proxy);
  // Asking this machine's resolver for such a name would tell others whom we mean to reach.
  if (/\.onion\.?$/i.test(location.endpoint.host) && !proxy?.resolvesNames) {
    throw new ConfigError("Cannot reach an .onion address: give Tor as a proxy, with socks5h://");
  }
  const maxReplySize = options.maxReplySize ?? DEFAULT_MAX_REPLY_SIZE;
  if (!(maxReplySize > 0)) throw new ConfigError("Cannot use that maxReplySize: give bytes");
  const ca = options.ca ? cleanCertificates(options.ca) : undefined;
  return { ...location, headers, proxy, ca, maxReplySize };
}
