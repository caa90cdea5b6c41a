import { ConfigError } from "../common/errors.ts";
import { type ClientOptions, RpcClient } from "../rpc/client.ts";
import type { Config } from "../rpc/conf.ts";
import { HttpTransport } from "../rpc/http/transport.ts";
import { ForbiddenError } from "../rpc/refusals.ts";
import { type NodeOptions, resolveSettings, type Settings } from "../rpc/settings.ts";

/** Options of {@linkcode connect}. */
export interface ConnectOptions extends NodeOptions, ClientOptions {
  /** The node's IPC socket: a path, `unix`, `unix:path`, or `auto` to use HTTP if it is absent. */
  ipc?: string;
  /** Ends the wait for the node. It does not apply to later calls. */
  signal?: AbortSignal;
}

function milliseconds(config: Config, key: string): number | undefined {
  const entry = config.entry(key);
  if (entry === undefined) return undefined;
  const seconds = entry.value || "0";
  if (/^\d+(\.\d+)?$/.test(seconds)) return Number(seconds) * 1000;
  throw new ConfigError(`Cannot use the time from ${entry.origin}: give seconds, or 0 for none`);
}

/** How to call: the options, else bitcoin-cli's flags and settings. */
function clientOptions(options: ConnectOptions, config: Config): ClientOptions {
  return {
    wallet: options.wallet ?? config.text("rpcwallet"),
    timeout: options.timeout ?? milliseconds(config, "rpcclienttimeout"),
    wait: options.wait ??
      (config.isOn("rpcwait") && (milliseconds(config, "rpcwaittimeout") || true)),
    join: options.join,
  };
}

/** Makes the client for `settings`, without asking the node anything over HTTP. */
export function open(options: ConnectOptions, settings: Settings): Promise<RpcClient> {
  const calling = clientOptions(options, settings.config);
  const http = new HttpTransport(settings.endpoint, settings.login, options);
  return Promise.resolve(new RpcClient(http, calling));
}

/**
 * Gives a client of a node, which is found as bitcoin-cli finds it unless `options` say otherwise.
 * HTTP connects at the first call; with `wait`, this returns once the node answers.
 */
export async function connect(options: ConnectOptions = {}): Promise<RpcClient> {
  options.signal?.throwIfAborted();
  const settings = resolveSettings(options);
  const client = await open(options, settings);
  try {
    if (clientOptions(options, settings.config).wait) {
      await client.call("getblockcount", [], { signal: options.signal });
    }
  } catch (error) {
    if (error instanceof ForbiddenError) return client;
    await client.close();
    throw error;
  }
  return client;
}
