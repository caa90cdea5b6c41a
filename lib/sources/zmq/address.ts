// Decides where to subscribe. The node tells us the address that it has bound, which means
// something only on its own machine. So only the port is taken from it, and the host and the way
// there are those that the user gave.

import { ConfigError } from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import type { HostAndPort, SocksProxy, Target } from "../../config/target.ts";
import { addressOf, isLoopback } from "../../config/url.ts";
import { isPermitted } from "../../runtime/mod.ts";

/** Where a publisher is, and the way to it. */
export type ZmqAddress = (HostAndPort & { proxy?: SocksProxy }) | { path: string };

const TCP = /^tcp:\/\/(?:\[([\w:.%]+)\]|([\w.*-]+)):(\d{1,5})$/;
const UNIX = /^(?:ipc:\/\/|unix:)(.+)$/;
const IP_ADDRESS = /^[\d.]+$|:/;
const HIGHEST_PORT = 65535;

/** The hosts by which a server listens on all of its machine's addresses. */
const WILDCARDS = ["0.0.0.0", "*", "::"];

function parse(text: string): ZmqAddress {
  const path = UNIX.exec(text)?.[1];
  if (path !== undefined) return { path };
  const [, bracketed, plain, digits] = TCP.exec(text) ?? [];
  const port = Number(digits);
  if (port > 0 && port <= HIGHEST_PORT) return { host: bracketed ?? plain, port };
  throw new ConfigError(`its address, ${printable(text)}, has neither a port nor a path`);
}

/** An address as Core writes it. */
export function formatZmqAddress(address: ZmqAddress): string {
  return printable("path" in address ? `ipc://${address.path}` : `tcp://${addressOf(address)}`);
}

/** The host that was given for the node. One that is reached by its socket is on this machine. */
function givenHost({ ipc, http }: Target): string {
  return ipc === undefined ? http!.endpoint.host : "127.0.0.1";
}

/** The address that the user has named, if any. A wildcard stands for the node's host. */
export function namedAddress(target: Target): ZmqAddress | undefined {
  if (!target.zmq) return undefined;
  const address = parse(target.zmq);
  if ("path" in address) return address;
  const host = WILDCARDS.includes(address.host) ? givenHost(target) : address.host;
  return { host, port: address.port, proxy: target.http?.proxy };
}

/** Throws the reason why the node should not even be asked for its publisher, if there is one. */
export function checkMayDiscover({ zmq, ipc, http }: Target): void {
  if (zmq === false) throw new ConfigError("it is turned off");
  if (ipc !== undefined) return;
  if (http === undefined) throw new ConfigError("the node is reached through a gateway");
  const { secure, path, query } = http.endpoint;
  if (secure) throw new ConfigError("the node is reached by TLS, which its ZMQ does not have");
  const isNodesOwnPath = path === "/" || path.startsWith("/wallet/");
  if (!isNodesOwnPath || query !== "") {
    throw new ConfigError("the node's URL has a path or a query, so its host is a go-between");
  }
}

function hostToUse(bound: string, given: string): string | undefined {
  if (WILDCARDS.includes(bound) || bound === given) return given;
  if (isLoopback(bound) && isLoopback(given)) return given === "localhost" ? given : bound;
  // A name may well stand for the address that the node has bound.
  const isRemoteName = !IP_ADDRESS.test(given) && !isLoopback(given);
  return isRemoteName && !isLoopback(bound) ? given : undefined;
}

/** Where to find a publisher that the node has bound to `bound`. It throws if that is elsewhere. */
export function discoveredAddress(target: Target, bound: string): ZmqAddress {
  const { ipc, http } = target;
  const address = parse(bound);
  const given = givenHost(target);
  const proxy = http?.proxy;
  if ("path" in address) {
    // A tunnel looks like this machine too, but then no data folder here describes the node.
    const isHere = ipc !== undefined || (isLoopback(given) && !proxy && http?.local !== undefined);
    if (isHere && address.path.startsWith("/")) return address;
  } else {
    const host = hostToUse(address.host, given);
    if (host !== undefined) return { host, port: address.port, proxy };
  }
  const doubt = "which is not known to be on the host that was given";
  throw new ConfigError(`the node publishes on ${printable(bound)}, ${doubt}`);
}

/** Throws if Deno would have to ask the user before it connects. */
export function checkPermitted(address: ZmqAddress): void {
  if ("path" in address) {
    const { path } = address;
    const mayUseFile = isPermitted("read", path) && isPermitted("write", path);
    if (mayUseFile && (isPermitted("net") || isPermitted("net", `unix:${path}`))) return;
    const flags = `--allow-read=${path} --allow-write=${path} --allow-net=unix:${path}`;
    throw new ConfigError(`Deno needs ${printable(flags)} for it`);
  }
  const firstHop = addressOf(address.proxy ?? address);
  if (!isPermitted("net", firstHop)) {
    throw new ConfigError(`Deno needs --allow-net=${firstHop} for it`);
  }
}
