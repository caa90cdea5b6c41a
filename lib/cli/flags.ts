// The connection flags, and a reader for them. Commander cannot declare bitcoin-cli's flags, which
// are long but have one dash, and `btc call` does not load commander at all.

import type { Flag, FlagTable, ValueFlag } from "./command.ts";
import type { ConnectionFlags } from "./connection.ts";
import { UsageError } from "./errors.ts";

/** The connection flags of bitcoin-cli. The library reads them, through its option `flags`. */
export const CORE_CONNECTION_FLAGS = {
  regtest: { kind: "switch", help: "use the regtest network" },
  signet: { kind: "switch", help: "use the signet network" },
  testnet4: { kind: "switch", help: "use the testnet4 network" },
  testnet: { kind: "switch", help: "use the testnet3 network" },
  chain: {
    kind: "value",
    placeholder: "name",
    help: "use main, test, testnet4, signet or regtest",
  },
  datadir: { kind: "value", placeholder: "dir", help: "the node's data folder" },
  conf: {
    kind: "value",
    placeholder: "file",
    help: "the configuration file (default: bitcoin.conf in the data folder)",
  },
  rpcconnect: { kind: "value", placeholder: "host", help: "the node's host (default: 127.0.0.1)" },
  rpcport: {
    kind: "value",
    placeholder: "port",
    help: "the node's RPC port (default: the network's)",
  },
  rpcuser: { kind: "value", placeholder: "user", help: "the RPC user" },
  rpcpassword: {
    kind: "value",
    placeholder: "password",
    help: "the RPC password (default: log in with the cookie)",
  },
  rpccookiefile: {
    kind: "value",
    placeholder: "file",
    help: "the cookie file (default: .cookie in the network's folder)",
  },
  rpcwallet: { kind: "value", placeholder: "name", help: "the wallet that calls go to" },
  rpcclienttimeout: {
    kind: "value",
    placeholder: "seconds",
    help: "how long a call may take (default: 900; 0 is for ever)",
  },
  rpcwait: { kind: "switch", help: "wait for the node to start" },
  rpcwaittimeout: {
    kind: "value",
    placeholder: "seconds",
    help: "how long -rpcwait waits (default: 0, for ever)",
  },
  rpcid: { kind: "value", placeholder: "id", help: "the id of each request, for the node's log" },
  ipcconnect: {
    kind: "value",
    placeholder: "address",
    help: "use IPC: auto, unix or unix:<path> (default: HTTP)",
  },
} satisfies FlagTable;

/** The connection flags that bitcoin-cli lacks. Each becomes an option of the library. */
export const OWN_CONNECTION_FLAGS = {
  ipc: { kind: "value", placeholder: "socket", help: "use the IPC socket at this path" },
  url: {
    kind: "list",
    placeholder: "url",
    help: "an http, https or capnp URL, in place of the host and port; repeat it for failover",
  },
  cap: { kind: "list", placeholder: "file", help: "a file that holds a gateway's capnp:// URI" },
  header: {
    kind: "list",
    placeholder: "name:value",
    help: "an HTTP header to add; may be repeated",
  },
  proxy: {
    kind: "value",
    placeholder: "url",
    help: "a SOCKS5 proxy, as socks5h://[user:password@]host:port or as host:port",
  },
  zmq: {
    kind: "value",
    placeholder: "address",
    help: "the node's -zmqpubsequence, for the mempool; 0 polls (default: ask the node)",
  },
  retries: {
    kind: "value",
    placeholder: "n",
    help: "how often a read is tried again after a passing failure (default: 3)",
  },
  trace: { kind: "switch", help: "print one line a call on standard error, with no parameter" },
} satisfies FlagTable;

type OwnFlagName = keyof typeof OWN_CONNECTION_FLAGS;

/** Whether a flag is followed by a value. */
export function takesValue(flag: Flag): flag is ValueFlag {
  return flag.kind === "value" || flag.kind === "list";
}

/** A word that starts with a dash, in its parts. */
interface DashedWord {
  dashes: string;
  name: string;
  /** What follows the first `=`, if there is one. */
  value: string | undefined;
}

/** Splits `-name`, `--name` or either with `=value`. Any other word gives `undefined`. */
export function splitDashedWord(word: string): DashedWord | undefined {
  const match = /^(--?)([^=]+)(?:=(.*))?$/s.exec(word);
  return match ? { dashes: match[1], name: match[2], value: match[3] } : undefined;
}

function parseHeader(text: string): Record<string, string> {
  const colon = text.indexOf(":");
  if (colon < 1) throw new UsageError('The flag --header takes "Name: value"');
  return { [text.slice(0, colon)]: text.slice(colon + 1).trim() };
}

function parseRetries(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new UsageError("The flag --retries takes a whole number, or 0 for none");
}

function requireValue(name: string, value: string | undefined): string {
  if (value === undefined) throw new UsageError(`The flag --${name} needs a value`);
  return value;
}

/** Takes the connection flags off a command line, one at a time. */
export class FlagReader {
  readonly #coreFlags: ReadonlyMap<string, Flag>;
  /** The flags in bitcoin-cli's style that were taken, each as `-name` or `-name=value`. */
  readonly #passedOn: string[] = [];
  readonly #options: ConnectionFlags = {};
  readonly #nodes: ({ url: string } | { capFile: string })[] = [];

  /** The flags of `extra` are taken too, and are passed on with bitcoin-cli's. */
  constructor(extra: FlagTable = {}) {
    this.#coreFlags = new Map(Object.entries({ ...CORE_CONNECTION_FLAGS, ...extra }));
  }

  /** What the flags say about the connection. */
  get connection(): ConnectionFlags {
    const connection = { ...this.#options, flags: this.#passedOn };
    const nodes = this.#nodes;
    return { ...connection, ...nodes.length > 1 ? { nodes } : nodes[0] };
  }

  /** Takes the flag at `words[index]` if it knows it. Gives the count of words taken. */
  take(words: readonly string[], index: number): number {
    const word = splitDashedWord(words[index]);
    if (word === undefined) return 0;
    const nextWord = words.at(index + 1);
    if (Object.hasOwn(OWN_CONNECTION_FLAGS, word.name)) return this.#takeOwn(word, nextWord);
    return this.#takeCore(word, nextWord);
  }

  #takeCore({ dashes, name, value }: DashedWord, nextWord: string | undefined): number {
    const flag = this.#coreFlags.get(name);
    const isNegated = name.startsWith("no") && this.#coreFlags.has(name.slice(2));
    if (flag === undefined && !isNegated) return 0;
    // As in bitcoin-cli, `-name value` is not a flag with its value. Here `--name value` is.
    if (flag !== undefined && takesValue(flag) && value === undefined && dashes === "--") {
      this.#passedOn.push(`-${name}=${requireValue(name, nextWord)}`);
      return 2;
    }
    this.#passedOn.push(value === undefined ? `-${name}` : `-${name}=${value}`);
    return 1;
  }

  #takeOwn(word: DashedWord, nextWord: string | undefined): number {
    const name = word.name as OwnFlagName;
    if (name === "trace") {
      if (word.value !== undefined) throw new UsageError("The flag --trace takes no value");
      this.#options.trace = true;
      return 1;
    }
    this.#setOption(name, word.value ?? requireValue(name, nextWord));
    return word.value === undefined ? 2 : 1;
  }

  #setOption(name: Exclude<OwnFlagName, "trace">, value: string): void {
    const options = this.#options;
    switch (name) {
      case "ipc":
        options.ipc = value;
        break;
      case "url":
        this.#nodes.push({ url: value });
        break;
      case "cap":
        this.#nodes.push({ capFile: value });
        break;
      case "header":
        options.headers = { ...options.headers, ...parseHeader(value) };
        break;
      case "proxy":
        // As for a node, `-proxy=0` takes back an earlier `-proxy`.
        options.proxy = value === "0" ? undefined : value;
        break;
      case "zmq":
        options.zmq = value !== "0" && value;
        break;
      case "retries":
        options.retries = parseRetries(value);
        break;
    }
  }
}
