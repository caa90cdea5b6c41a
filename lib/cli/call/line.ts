// Reads the command line of `btc call`, by the rules of bitcoin-cli.

import type { FlagTable } from "../command.ts";
import type { ConnectionFlags } from "../connection.ts";
import { UsageError } from "../errors.ts";
import { FlagReader } from "../flags.ts";

/** The flags that `btc call` shares with bitcoin-cli, apart from those of the connection. */
export const CORE_CALL_FLAGS = {
  named: { kind: "switch", help: "give arguments as name=value" },
  stdin: { kind: "switch", help: "read more arguments from standard input, one a line" },
  stdinrpcpass: {
    kind: "switch",
    help: "read the RPC password from the first line of standard input",
  },
  stdinwalletpassphrase: {
    kind: "switch",
    help: "read the wallet's passphrase from the next line",
  },
  getinfo: { kind: "switch", help: "print a summary of the node and its wallets" },
  netinfo: {
    kind: "switch",
    help: "print the node's peers; the arguments are [level 0 to 4] [outonly], or help",
  },
  addrinfo: { kind: "switch", help: "print how many addresses the node knows on each network" },
  generate: {
    kind: "switch",
    help: "mine to a new address of the wallet; the arguments are [blocks] [maxtries]",
  },
  color: {
    kind: "value",
    placeholder: "when",
    help: "colour -getinfo always, never or auto (default)",
  },
} satisfies FlagTable;

/** The flags of `btc call` that bitcoin-cli lacks. */
export const OWN_CALL_FLAGS = {
  batch: { kind: "switch", help: "run one call for each line of standard input, in order" },
  json: {
    kind: "switch",
    help: "with --batch, print one object a line: {line, result} or {line, error}",
  },
} satisfies FlagTable;

/** The flags that say how to call. Help does not list `-includeconf`. */
const CALL_FLAGS = {
  ...CORE_CALL_FLAGS,
  ...OWN_CALL_FLAGS,
  includeconf: { kind: "switch", help: "as -noincludeconf, read no included file" },
} satisfies FlagTable;

/** The flags that ask for a text in place of a call. */
const HELP_FLAGS = {
  help: { kind: "switch", help: "print the help" },
  h: { kind: "switch", help: "print the help" },
  "?": { kind: "switch", help: "print the help" },
  version: { kind: "switch", help: "print the version" },
} satisfies FlagTable;

/** The command line of `btc call`. */
export interface CallLine {
  /** What the flags say. Those of `btc call` itself are among its `flags`, as in bitcoin-cli. */
  connection: ConnectionFlags;
  /** The method and its arguments. */
  words: string[];
}

/**
 * If `args` name the command `call`, gives them without that word. Flags may stand before it, as
 * in `btc -regtest call uptime`.
 */
export function argsOfCall(args: readonly string[]): string[] | undefined {
  if (args[0] === "call") return args.slice(1);
  const reader = new FlagReader(CALL_FLAGS);
  let index = 0;
  while (index < args.length) {
    if (args[index] === "call") return args.toSpliced(index, 1);
    const taken = reader.take(args, index);
    if (taken === 0) break;
    index += taken;
  }
  return undefined;
}

/** The error leaves the value out, since the flag may be a misspelt `-rpcpassword`. */
function unknownFlag(word: string): UsageError {
  const [name] = word.replace(/^--?/, "").split(/[= ]/);
  return new UsageError(`Unknown flag -${name}: see btc call --help`);
}

/**
 * Before the method, every word with a dash is a flag. After it, only a known flag with two dashes
 * is one. Nothing after `--` is a flag.
 */
export function parseCallLine(args: readonly string[]): CallLine {
  const reader = new FlagReader({ ...CALL_FLAGS, ...HELP_FLAGS });
  const words: string[] = [];
  let index = 0;
  while (index < args.length && args[index] !== "--") {
    const word = args[index];
    const isBeforeMethod = words.length === 0;
    const mayBeFlag = word.startsWith(isBeforeMethod ? "-" : "--");
    const taken = mayBeFlag ? reader.take(args, index) : 0;
    if (taken > 0) {
      index += taken;
      continue;
    }
    if (mayBeFlag && isBeforeMethod) throw unknownFlag(word);
    words.push(word);
    index += 1;
  }
  return { connection: reader.connection, words: [...words, ...args.slice(index + 1)] };
}
