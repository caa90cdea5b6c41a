// Picks the shipped client that fits a node. The client, and all that checking needs, are imported
// on first use, so that a program which does not ask for them does not wait for them to load.

import type { CallOptions } from "../common/async.ts";
import { ConfigError, ProtocolError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import type { BitcoinRpc as V29 } from "../generated/v29/mod.ts";
import type { BitcoinRpc as V30 } from "../generated/v30/mod.ts";
import type { BitcoinRpc as V31 } from "../generated/v31/mod.ts";
import type { BitcoinRpc as V32 } from "../generated/v32/mod.ts";
import type { SpecHost } from "../openrpc/export.ts";
import { parseVersion, spellVersion } from "../openrpc/version.ts";

/** A release line of Core for which the package has a client. */
export type ClientVersion = 29 | 30 | 31 | 32;

/**
 * The client of each line. Each is documented under its own entry point, such as `./v29`.
 *
 * @ignore
 */
interface Clients {
  29: V29;
  30: V30;
  31: V31;
  32: V32;
}

/** What {@linkcode typedClient} gives. Testing `version` narrows `rpc` to that line's client. */
export type TypedClient<Version extends ClientVersion = ClientVersion> = Version extends unknown ? {
    /** The release line that `rpc` is for. A development build such as 31.99 counts as 32. */
    readonly version: Version;
    /** The client of that line. It calls through the node or the view that was given. */
    readonly rpc: Clients[Version];
    /**
     * How the node stands to the client. `exact` is Core of that very line, `older` and `newer` are
     * Core of another, and `fork` is other software, such as Knots. With any but `exact`, the node
     * may lack methods and fields that the types declare.
     */
    readonly match: "exact" | "older" | "newer" | "fork";
    /** The version that the node reports, such as `29.4.0`. */
    readonly nodeVersion: string;
    /** The node's user agent, such as `/Satoshi:29.4.0/`. */
    readonly subversion: string;
    /** The same client, with the same checks, on a wallet's view or on a batch's host. */
    readonly rpcOn: (host: SpecHost) => Clients[Version];
  }
  : never;

/** Options of {@linkcode typedClient}. */
export interface TypedClientOptions<Version extends ClientVersion = ClientVersion> {
  /**
   * Whether to compare each reply with its type. One that lacks a declared field, or has a value of
   * the wrong type, rejects with a {@linkcode ReplyError}. Fields that the type lacks pass.
   *
   * @default {false}
   */
  check?: boolean;
  /**
   * The release line whose client to give, whatever the node runs.
   *
   * @default the line that is nearest to the node's
   */
  version?: Version;
  /** Ends the wait for the node's version. It has no effect on the client's later calls. */
  signal?: AbortSignal;
}

/**
 * The node ran a call, but its reply does not fit the client's type. `sent` is true.
 *
 * @example
 * ```ts
 * import { clientFrom, ReplyError, typedClient } from "@btc-toolkit/btc";
 *
 * // This node gives the same object for every call, where getblockcount should give a number.
 * const node = clientFrom({ call: () => ({ version: 310100, subversion: "/Satoshi:31.1.0/" }) });
 * const { rpc } = await typedClient(node, { check: true });
 * await rpc.getBlockCount().catch((error) => {
 *   if (!(error instanceof ReplyError)) throw error;
 *   console.log(error.method); // getblockcount
 * });
 * ```
 */
export class ReplyError extends ProtocolError {
  /** The name of the error's class. */
  override readonly name: string = "ReplyError";
  /** The method that was called. */
  readonly method: string;
  /** The way to the fault, such as `tx[1].fee`. It is empty if the whole result is wrong. */
  readonly path: string;
  /** The result as it came. It may hold a private key, so a log of the error does not show it. */
  declare readonly result: unknown;

  /** Makes the error for the `result` of a call to `method`. */
  constructor(message: string, reply: { method: string; path: string; result: unknown }) {
    super(message, { sent: true });
    this.method = reply.method;
    this.path = reply.path;
    Object.defineProperty(this, "result", { value: reply.result });
  }
}

const OPTION_NAMES: OptionNames<TypedClientOptions> = { check: true, version: true, signal: true };

const CLIENTS = {
  29: () => import("../generated/v29/mod.ts"),
  30: () => import("../generated/v30/mod.ts"),
  31: () => import("../generated/v31/mod.ts"),
  32: () => import("../generated/v32/mod.ts"),
} satisfies Record<ClientVersion, unknown>;

const LINES = Object.keys(CLIENTS).map(Number) as ClientVersion[];

/** Core's own user agent, perhaps with the text of `-uacomment`. A fork adds or changes a name. */
const CORE_USER_AGENT = /^\/Satoshi:[\d.]+(\([^/]*\))?\/$/;

/** The development build for which a client was made too. */
const COVERED_PREVIEW = "31.99.0";

/** Anything that can call a node. A signal is passed on only if one was given. */
interface Caller {
  call(method: string, params: unknown[], options?: CallOptions): Promise<unknown>;
}

interface NodeIdentity {
  nodeVersion: string;
  subversion: string;
  line: number;
  isPreview: boolean;
}

async function identify(node: Caller, signal: AbortSignal | undefined): Promise<NodeIdentity> {
  signal?.throwIfAborted();
  const info = await node.call("getnetworkinfo", [], signal && { signal });
  const { version: digits, subversion } = isRecord(info) ? info : {};
  const nodeVersion = Number.isInteger(digits) ? spellVersion(digits as number) : "";
  const version = parseVersion(nodeVersion);
  if (version === undefined) {
    const message = "Cannot tell the node's version: getnetworkinfo does not give it";
    throw new ProtocolError(message, { sent: true });
  }
  return {
    nodeVersion,
    subversion: typeof subversion === "string" ? subversion : "",
    line: version.major,
    isPreview: version.preview,
  };
}

function matchOf(node: NodeIdentity, version: ClientVersion): TypedClient["match"] {
  if (!CORE_USER_AGENT.test(node.subversion)) return "fork";
  if (node.line > version) return "newer";
  // A development build may lack what its line's release has.
  const isUnfinished = node.isPreview && node.nodeVersion !== COVERED_PREVIEW;
  return node.line < version || isUnfinished ? "older" : "exact";
}

/** Gives the function that puts the checks of one line's client before a host. */
async function loadChecks(
  version: ClientVersion,
  nodeVersion: string,
): Promise<(host: SpecHost) => SpecHost> {
  const { checkerOfLine } = await import("../openrpc/check.ts");
  const checker = await checkerOfLine(version);
  return (host) => ({
    async call(method, params) {
      const result = await host.call(method, params);
      const mismatch = checker.check(method, params, result);
      if (mismatch === undefined) return result;
      const message = `The node (${nodeVersion}) ran ${method}, but its reply does not fit the ` +
        `client for ${version}: ${method}${mismatch.path} ${mismatch.problem}`;
      throw new ReplyError(message, { method, path: mismatch.path.replace(/^\./, ""), result });
    },
  });
}

/**
 * Asks a node for its version, once, and gives the shipped client for it. A node that is older or
 * newer than them all, or that is not Core, gets the nearest, and `match` says so. `node` is a
 * client from `connect()`, a view of one, or any object with such a `call`.
 *
 * @example
 * ```ts needs-node
 * import { connect, typedClient } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const { version, rpc, match } = await typedClient(node, { check: true });
 * if (match !== "exact") console.warn(`Using the client for Core ${version} on another node`);
 * console.log(await rpc.getBlockCount());
 * if (version === 29) console.log((await rpc.getWalletInfo()).balance);
 * ```
 */
export async function typedClient<Version extends ClientVersion = ClientVersion>(
  node: SpecHost,
  options: TypedClientOptions<Version> = {},
): Promise<TypedClient<Version>> {
  checkOptionNames(options, OPTION_NAMES);
  const { check = false, version: wanted, signal } = options;
  if (typeof check !== "boolean") throw new ConfigError("check must be true or false");
  if (wanted !== undefined && !LINES.includes(wanted)) {
    throw new ConfigError(`version must be one of the numbers ${LINES.join(", ")}`);
  }

  const identity = await identify(node, signal);
  const { nodeVersion, subversion } = identity;
  const version = wanted ?? LINES.findLast((line) => line <= identity.line) ?? LINES[0];
  const { BitcoinRpc } = await CLIENTS[version]();
  const withChecks = check ? await loadChecks(version, nodeVersion) : undefined;
  const rpcOn = (host: SpecHost) => new BitcoinRpc(withChecks?.(host) ?? host);
  const match = matchOf(identity, version);
  const client = { version, rpc: rpcOn(node), match, nodeVersion, subversion, rpcOn };
  return client as TypedClient<Version>;
}
