import type { ConnectOptions } from "../../node/connect.ts";
import { UsageError } from "../command.ts";
import { CONNECTION_FLAGS, flagName, FlagReader, type FlagTable } from "../flags.ts";

export const CALL_FLAGS: FlagTable = {
  "-named": "give arguments as name=value",
  "-stdin": "read more arguments from standard input, one a line",
  "-stdinrpcpass": "read the RPC password from the first line of standard input",
  "-stdinwalletpassphrase": "read the wallet's passphrase from the next line",
  "-getinfo": "print a summary of the node and its wallets",
  "-generate": "mine to a new address of the wallet; the arguments are [blocks] [maxtries]",
  "-color=<when>": "colour -getinfo always, never or auto (default)",
  "--batch": "run one call for each line of standard input, in order",
  "--json": "with --batch, print one object a line: {line, result} or {line, error}",
};

/** Flags of bitcoin-cli that change nothing here, and those that ask for help. */
const OTHER_FLAGS = ["-rpcid=<id>", "-includeconf", "-help", "-h", "-?", "-version"];

const ALL_FLAGS: FlagTable = {
  ...CONNECTION_FLAGS,
  ...CALL_FLAGS,
  ...Object.fromEntries(OTHER_FLAGS.map((usage) => [usage, ""])),
};

/** The command line of `btc call`. */
export interface CallLine {
  connection: ConnectOptions;
  /** The method and its arguments. */
  words: string[];
}

/** Before the method, every dashed word is a flag. After it, only our two-dash flags are. */
export function parseCallLine(args: readonly string[]): CallLine {
  const reader = new FlagReader(ALL_FLAGS);
  const words: string[] = [];
  let at = 0;
  while (at < args.length && args[at] !== "--") {
    const word = args[at];
    const mayBeFlag = word.startsWith(words.length === 0 ? "-" : "--");
    const taken = mayBeFlag ? reader.take(args, at) : 0;
    if (taken === 0 && mayBeFlag && words.length === 0) {
      throw new UsageError(`Unknown flag -${flagName(word)}: see btc call --help`);
    }
    if (taken === 0) words.push(word);
    at += taken || 1;
  }
  return { connection: reader.connection, words: [...words, ...args.slice(at + 1)] };
}
