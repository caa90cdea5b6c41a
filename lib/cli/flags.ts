// bitcoin-cli's flags, which commander cannot declare: they are long, and have one dash.

import type { ConnectOptions } from "../node/connect.ts";
import { UsageError } from "./command.ts";

/** Each flag as it is written in help, with its help. */
export type FlagTable = Readonly<Record<string, string>>;

export const CONNECTION_FLAGS: FlagTable = {
  "-regtest": "use the regtest network",
  "-signet": "use the signet network",
  "-testnet4": "use the testnet4 network",
  "-testnet": "use the testnet3 network",
  "-chain=<name>": "use main, test, testnet4, signet or regtest",
  "-datadir=<dir>": "the node's data folder",
  "-conf=<file>": "the configuration file (default: bitcoin.conf in the data folder)",
  "-rpcconnect=<host>": "the node's host (default: 127.0.0.1)",
  "-rpcport=<port>": "the node's RPC port (default: the network's)",
  "-rpcuser=<user>": "the RPC user",
  "-rpcpassword=<password>": "the RPC password (default: log in with the cookie)",
  "-rpccookiefile=<file>": "the cookie file (default: .cookie in the network's folder)",
  "-rpcwallet=<name>": "the wallet that calls go to",
  "-rpcclienttimeout=<seconds>": "how long a call may take (default: 900; 0 is for ever)",
  "-rpcwait": "wait for the node to start",
  "-rpcwaittimeout=<seconds>": "how long -rpcwait waits (default: 0, for ever)",
  "-ipcconnect=<address>": "use IPC: auto, unix or unix:<path> (default: HTTP)",
  "--ipc <socket>": "use the IPC socket at this path",
  "--url <url>": "an http or https URL, in place of the host and port",
  "--header <name:value>": "an HTTP header to add; may be repeated",
};

/** The name of a flag as it is written in a {@linkcode FlagTable} or on a command line. */
export function flagName(word: string): string {
  return /^--?([^= ]*)/.exec(word)?.[1] ?? "";
}

/** Takes the flags of a table off a command line. */
export class FlagReader {
  /** The flags that were taken, each as `-name` or `-name=value`. */
  readonly flags: string[] = [];
  readonly #table = new Map<string, string>();
  readonly #own: Pick<ConnectOptions, "url" | "ipc" | "headers"> = {};

  constructor(table: FlagTable) {
    for (const usage of Object.keys(table)) this.#table.set(flagName(usage), usage);
  }

  /** What the flags say about the connection. */
  get connection(): ConnectOptions {
    return { ...this.#own, flags: this.flags };
  }

  /** Takes the flag at `words[at]` if it is in the table. Gives the count of words taken. */
  take(words: readonly string[], at: number): number {
    const [, dashes, name, attached] = /^(--?)([^=]+)(?:=(.*))?$/s.exec(words[at]) ?? [];
    const usage = this.#table.get(name);
    if (usage === undefined) {
      const negated = name?.startsWith("no") && this.#table.get(name.slice(2))?.[1];
      if (!negated || negated === "-") return 0;
      this.flags.push(words[at]);
      return 1;
    }
    const isOwn = usage.includes(" ");
    // As in bitcoin-cli, `-name value` is not a flag with its value. `--name value` is.
    const detached = attached === undefined && usage.includes("<") && (isOwn || dashes === "--");
    const value = detached ? words[at + 1] : attached;
    if (detached && value === undefined) throw new UsageError(`The flag --${name} needs a value`);
    if (isOwn) this.#setOwn(name, value);
    else this.flags.push(value === undefined ? `-${name}` : `-${name}=${value}`);
    return detached ? 2 : 1;
  }

  #setOwn(name: string, value: string): void {
    if (name !== "header") return void (this.#own[name as "url" | "ipc"] = value);
    const colon = value.indexOf(":");
    if (colon < 1) throw new UsageError('The flag --header takes "Name: value"');
    this.#own.headers = {
      ...this.#own.headers,
      [value.slice(0, colon)]: value.slice(colon + 1).trim(),
    };
  }
}
