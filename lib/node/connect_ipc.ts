import type { Transport } from "../capnp/transport.ts";
import { ConfigError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import type { ClientOptions, NodeEntry, NodeOptions } from "../config/options.ts";
import {
  CLIENT_OPTIONS,
  namesGateway,
  NODE_OPTIONS,
  resolveIpcOptions,
} from "../config/resolve.ts";
import { isGatewayUri } from "../config/url.ts";
import type { IpcChain } from "../ipc/chain/chain.ts";
import type { Mining } from "../ipc/mining/mining.ts";
import type { Echo } from "../ipc/session/echo.ts";
import type { IpcFeatures } from "../ipc/session/features.ts";
import type { RpcClient } from "../rpc/client.ts";
import type { Interceptor } from "../rpc/intercept.ts";
import { stat } from "../runtime/mod.ts";
import { assembleOnSocket } from "./assemble.ts";

/**
 * Options of {@linkcode connectIpc}. Those of HTTP apply to what `rpc` cannot do over the socket.
 */
export interface IpcOptions extends NodeOptions, ClientOptions {
  /** Functions that every call of `rpc`, and of the streams on this client, passes in order. */
  intercept?: readonly Interceptor[];
  /** Ends the wait for the node. It does not apply to later calls. */
  signal?: AbortSignal;
  /**
   * Whether Ctrl-C and SIGTERM first close the connection in good order, and are then raised again.
   * It is on for nodes that a vanishing client can crash. Turn it off if you handle them yourself.
   */
  closeOnSignal?: boolean;
  /** Gets one line for each message on the socket. JSON-RPC text is left out, for its secrets. */
  trace?: (line: string) => void;
}

/** A node's IPC socket, whatever its version. What the node lacks fails with `UnsupportedError`. */
export interface IpcClient extends AsyncDisposable {
  /** The path of the socket, or the host and port of a gateway. */
  readonly path: string;
  /** What the node offers. */
  readonly features: IpcFeatures;
  /** The tip, block templates, and solutions. */
  readonly mining: Mining;
  /** Blocks, coins, the mempool and notifications. */
  readonly chain: IpcChain;
  /** A test of the socket. */
  readonly echo: Echo;
  /** JSON-RPC, for generated clients. Unlike the others, it connects again after a restart. */
  readonly rpc: RpcClient;
  /** Ends the waits, lets the other open calls finish for up to 5 seconds, and disconnects. */
  close(): Promise<void>;
}

const IPC_OPTIONS: OptionNames<IpcOptions> = {
  ...NODE_OPTIONS,
  ...CLIENT_OPTIONS,
  intercept: true,
  signal: true,
  closeOnSignal: true,
  trace: true,
};

/** The options with the address among them. That of a `.cap` file becomes `capFile`. */
function entryOf(address: string | undefined, options: IpcOptions): NodeEntry & ClientOptions {
  if (address === "unix") return options;
  const isCapFile = typeof address === "string" && address.endsWith(".cap") &&
    options.capFile === undefined && !isGatewayUri(address) && stat(address)?.kind === "file";
  return isCapFile
    ? { ...options, ipc: undefined, capFile: address }
    : { ...options, ipc: address };
}

/**
 * The same as {@linkcode connectIpc}, with a wrapper around each transport. Without `address`, the
 * setting `ipcconnect` may name the socket.
 */
export async function openIpc(
  address: string | undefined,
  options: IpcOptions & { wrap?: (transport: Transport) => Transport },
): Promise<IpcClient> {
  const { intercept, signal, closeOnSignal, wrap } = options;
  signal?.throwIfAborted();
  if ("nodes" in options && options.nodes !== undefined) {
    throw new ConfigError("Cannot use several nodes here: a socket leads to one");
  }
  const entry = entryOf(address, options);
  if (namesGateway(entry)) {
    const { openGatewayIpc } = await import("./gateway_ipc.ts");
    return await openGatewayIpc({ ...entry, intercept, signal, wrap });
  }
  const resolved = resolveIpcOptions(address, options);
  // Programs that never use IPC should not pay for loading it.
  const { createEcho } = await import("../ipc/session/echo.ts");
  const assembly = { intercept, signal, closeOnSignal, wrap, zmq: resolved.zmq };
  const { client, transport } = await assembleOnSocket(resolved.ipc, resolved.client, assembly);
  try {
    const services = await transport.services(signal);
    const { session } = await transport.link();
    const close = (): Promise<void> => client.close();
    return {
      path: transport.address,
      ...services,
      echo: createEcho(session),
      rpc: client,
      close,
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await client.close();
    throw error;
  }
}

/**
 * Connects to `bitcoin-node -ipcbind=unix`, and finds out what it offers. `address` is a path,
 * `unix:path`, or `unix` or `auto` for node.sock in the network's data folder. It may also be a
 * gateway's `capnp://` URI, or the path of a `.cap` file that holds one.
 *
 * @example
 * ```ts needs-node
 * import { connectIpc } from "@btc-toolkit/btc";
 * await using ipc = await connectIpc("unix", { chain: "regtest" });
 * console.log(ipc.features, await ipc.mining.getTip());
 * ```
 */
export async function connectIpc(
  address: string = "unix",
  options: IpcOptions = {},
): Promise<IpcClient> {
  checkOptionNames(options, IPC_OPTIONS);
  const wrap = options.trace && (await import("../ipc/session/trace.ts")).tracing(options.trace);
  return await openIpc(address, { ...options, wrap });
}
