// Turns options, flags and files into the address of a node and a login for it.

import type { Network } from "../bitcoin/address.ts";
import { ConfigError } from "../common/errors.ts";
import { isAbsolute, within } from "../common/path.ts";
import type { Endpoint } from "../rpc/http/endpoint.ts";
import type { Login } from "../rpc/http/login.ts";
import type { HttpOptions } from "../rpc/http/transport.ts";
import { isPermitted, platform } from "../runtime/mod.ts";
import { CHAIN_NAMES, CHAINS } from "./chains.ts";
import { Config, type Entry, toEntry } from "./conf.ts";
import { chooseChain, defaultDataDir, findLocalNode, type LocalNode } from "./local_node.ts";

/** Where a node is, and how to log in. What is left out is found as bitcoin-cli finds it. */
export interface NodeOptions extends HttpOptions {
  /** The node's data folder. */
  datadir?: string;
  /** The node's network. */
  chain?: Network;
  /** The configuration file. A relative path hangs off the data folder. */
  conf?: string;
  /** An http or https URL, which may have a path and credentials. */
  url?: string | URL;
  /** The RPC user. */
  user?: string;
  /** The RPC password. Without one, the cookie is used. */
  password?: string;
  /** The cookie file. A relative path hangs off the network's folder. */
  cookieFile?: string;
  /** bitcoin-cli's connection flags, such as `["-regtest", "-rpcport=1234"]`. */
  flags?: readonly string[];
}

/** What the options lead to. */
export interface Settings {
  /** Absent when a URL and its login made it needless to look at this machine's files. */
  readonly local: LocalNode | undefined;
  readonly config: Config;
  readonly endpoint: Endpoint;
  readonly login: Login;
  /** Whether the caller named an HTTP address, as opposed to one being found. */
  readonly httpGiven: boolean;
}

const OPTION_KEYS = {
  datadir: "datadir",
  chain: "chain",
  conf: "conf",
  user: "rpcuser",
  password: "rpcpassword",
  cookieFile: "rpccookiefile",
} as const;

/** The options and flags as Core's settings. An option beats a flag. */
export function givenEntries(options: NodeOptions): Entry[] {
  const entries = (options.flags ?? []).map((flag) => {
    const [, name, value = ""] = /^--?([^=]+)(?:=(.*))?$/s.exec(flag) ?? [];
    if (name === undefined) throw new ConfigError("Cannot use a flag that has no leading dash");
    return toEntry(name, value, `the flag -${name}`);
  });
  for (const [option, key] of Object.entries(OPTION_KEYS)) {
    const value = options[option as keyof typeof OPTION_KEYS];
    if (value === undefined) continue;
    if (typeof value !== "string") throw new ConfigError(`The option ${option} must be a string`);
    entries.push({ section: "", key, value, origin: `the option ${option}` });
  }
  return entries;
}

function portOf(text: string | false, origin: string): number {
  if (text && /^\d+$/.test(text) && Number(text) > 0 && Number(text) < 65536) return Number(text);
  throw new ConfigError(`Cannot use the port from ${origin}: give a number from 1 to 65535`);
}

function endpointOf({ config, chain }: LocalNode): Endpoint {
  const connect = config.entry("rpcconnect");
  const address = connect?.value || "127.0.0.1";
  const [, bracketed, plain, ownPort] = /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(address)!;
  const isBareIpv6 = plain !== undefined && ownPort?.includes(":");
  const host = isBareIpv6 ? address : bracketed ?? plain;
  if (!/^[\w.:%-]+$/.test(host) || address.includes("/")) {
    throw new ConfigError(`Cannot use the host from ${connect?.origin}: for a URL, use --url`);
  }
  let port = isBareIpv6 || ownPort === undefined
    ? CHAINS[chain].port
    : portOf(ownPort, connect!.origin);
  const entry = config.entry("rpcport");
  if (entry) port = portOf(entry.value, entry.origin);
  return { secure: false, host, port, path: "", query: "" };
}

function loginOf(config: Config, networkDir: () => string): Login {
  const password = config.text("rpcpassword");
  const cookie = config.entry("rpccookiefile");
  // A cookie that the caller names beats a password that merely stands in the file.
  const cookieGiven = cookie?.origin === "the option cookieFile" &&
    !config.given.includes(config.entry("rpcpassword")!);
  if (password && !cookieGiven) {
    return { kind: "password", user: config.text("rpcuser") ?? "", password };
  }
  if (cookie?.value === false) return { kind: "none" };
  return { kind: "cookie", path: within(networkDir(), cookie?.value || ".cookie") };
}

/** Splits a URL. No error shows it, as any part but the host may be a secret. */
function parseUrl(text: string | URL): { endpoint: Endpoint; user: string; password: string } {
  try {
    const { protocol, hostname, port, pathname, search, username, password } = new URL(text);
    const secure = protocol === "https:";
    if (!secure && protocol !== "http:") throw new TypeError();
    const endpoint = {
      secure,
      host: hostname.replace(/^\[|\]$/g, ""),
      port: Number(port || (secure ? 443 : 80)),
      path: pathname.endsWith("/wallet/") ? pathname : pathname.replace(/\/$/, ""),
      query: search,
    };
    return { endpoint, user: decodeURIComponent(username), password: decodeURIComponent(password) };
  } catch {
    throw new ConfigError(
      "Cannot use the URL: write http[s]://[user:password@]host[:port][/path], " +
        "with special characters percent-encoded",
    );
  }
}

function resolveUrl(url: string | URL, given: Entry[], hasHeader: boolean): Settings {
  const { endpoint, user, password } = parseUrl(url);
  const flags = new Config(given, [], "main");
  const clash = flags.entry("rpcconnect") ?? flags.entry("rpcport");
  if (clash) throw new ConfigError(`Cannot use both a URL and ${clash.origin}: keep one`);
  const remote = (login: Login): Settings => {
    return { local: undefined, config: flags, endpoint, login, httpGiven: true };
  };
  const chosen = chooseChain(given, []);
  if (hasHeader) return remote({ kind: "none" });
  const secret = flags.text("rpcpassword") || password;
  if (secret || user) {
    return remote({ kind: "password", user: flags.text("rpcuser") ?? user, password: secret });
  }
  const cookie = flags.text("rpccookiefile");
  if (cookie && isAbsolute(cookie)) return remote({ kind: "cookie", path: cookie });

  // This machine's secrets go only where the caller pointed them, or to this machine.
  const pointed = cookie || flags.text("datadir") || flags.text("conf");
  const byPort = CHAIN_NAMES.find((chain) => CHAINS[chain].port === endpoint.port);
  const isLoopback = /^(localhost|127(\.\d+){3}|::1)$/.test(endpoint.host);
  if (!pointed && !(isLoopback && (chosen.entry || byPort))) return remote({ kind: "none" });
  const local = findLocalNode(given);
  const networkDir = (): string =>
    byPort && !local.chainEntry ? within(local.dataDir, CHAINS[byPort].folder) : local.networkDir;
  const { config } = local;
  return { local, config, endpoint, login: loginOf(config, networkDir), httpGiven: true };
}

/** Finds the node that `options` mean. It reads the configuration, but not yet the cookie. */
export function resolveSettings(options: NodeOptions): Settings {
  const given = givenEntries(options);
  const hasHeader = Object.keys(options.headers ?? {}).some((name) =>
    /^authorization$/i.test(name)
  );
  if (options.url !== undefined) return resolveUrl(options.url, given, hasHeader);
  const local = findLocalNode(given);
  const { config } = local;
  return {
    local,
    config,
    endpoint: endpointOf(local),
    login: hasHeader ? { kind: "none" } : loginOf(config, () => local.networkDir),
    httpGiven: given.some(({ key }) => key === "rpcconnect" || key === "rpcport"),
  };
}

/**
 * The settings beside a socket, which needs none. If the caller has asked for nothing, then files
 * that are broken or that we may not read are no failure: they may be another node's.
 */
export function settingsBeside(options: NodeOptions): Settings | undefined {
  if (options.url !== undefined || givenEntries(options).length > 0) {
    return resolveSettings(options);
  }
  try {
    const mayLook = isPermitted("env", platform() === "windows" ? "APPDATA" : "HOME") &&
      isPermitted("read", defaultDataDir());
    return mayLook ? resolveSettings(options) : undefined;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
  }
}
