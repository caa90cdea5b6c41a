import { ConfigError } from "../common/errors.ts";
import type { ClientOptions } from "../rpc/client.ts";
import { Config } from "./conf.ts";

function milliseconds(config: Config, key: string): number | undefined {
  const entry = config.entry(key);
  if (entry === undefined) return undefined;
  const seconds = entry.value || "0";
  if (/^\d+(\.\d+)?$/.test(seconds)) return Number(seconds) * 1000;
  throw new ConfigError(`Cannot use the time from ${entry.origin}: give seconds, or 0 for none`);
}

/** How to call: the options, else bitcoin-cli's flags and settings. */
export function clientOptions(
  options: ClientOptions,
  config: Config = new Config([], [], "main"),
): ClientOptions {
  return {
    wallet: options.wallet ?? config.text("rpcwallet"),
    timeout: options.timeout ?? milliseconds(config, "rpcclienttimeout"),
    wait: options.wait ??
      (config.isOn("rpcwait") && (milliseconds(config, "rpcwaittimeout") || true)),
    join: options.join,
  };
}
