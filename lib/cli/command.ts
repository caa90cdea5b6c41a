// How a command describes itself. Its parser, its help and its completions are made from this.

import type { ConnectionFlags } from "./connection.ts";

export { UsageError } from "./errors.ts";

/**
 * A flag that takes no value. A `switch` is off until it is given, as `--json` is. A `negation` is
 * on until it is given with `no-` before its name, as `--no-docs` is.
 */
export interface SwitchFlag {
  readonly kind: "switch" | "negation";
  readonly help: string;
}

/** A flag that takes a value. If it is repeated, a `value` keeps the last and a `list` keeps all. */
export interface ValueFlag {
  readonly kind: "value" | "list";
  /** What stands for the value in help: `n` gives `--count <n>`. */
  readonly placeholder: string;
  readonly help: string;
}

/** Any flag. */
export type Flag = SwitchFlag | ValueFlag;

/** Flags by their names in camelCase: `allowPruned` is typed as `--allow-pruned`. */
export type FlagTable = Readonly<Record<string, Flag>>;

/** What a command is given for each kind of flag. */
interface ValueOfKind {
  switch: boolean;
  negation: boolean;
  value: string | undefined;
  list: string[];
}

/** What the command line says for each flag of a table. */
export type FlagValues<Flags extends FlagTable> = {
  [Name in keyof Flags]: ValueOfKind[Flags[Name]["kind"]];
};

/** A word of a command line that is not a flag. */
export interface Argument {
  readonly name: string;
  readonly help: string;
  /** Whether it may be left out. */
  readonly optional?: boolean;
  /** Whether it takes all the words that remain. */
  readonly repeats?: boolean;
}

/** What a command is run with. */
export interface Invocation<Flags extends FlagTable = FlagTable> {
  /** The words after the command's name, without flags. */
  args: string[];
  /** The command's own flags. */
  flags: FlagValues<Flags>;
  /** What the connection flags say. */
  connection: ConnectionFlags;
  /** Aborts on Ctrl-C and on SIGTERM. Throwing its reason ends `btc` quietly. */
  signal: AbortSignal;
}

/** One command of `btc`. */
export interface Command<Flags extends FlagTable = FlagTable> {
  /** The words that name it, such as `watch tx`. */
  name: string;
  summary: string;
  args?: readonly Argument[];
  flags?: Flags;
  /** Flags in bitcoin-cli's style, with one dash, that the command reads itself. */
  coreFlags?: FlagTable;
  /** Whether it takes the connection flags. */
  connects?: boolean;
  /** Whole command lines, shown in its help. */
  examples: string[];
  /** Does the work, and gives the exit code if that is not 0. A thrown error prints as one line. */
  run(invocation: Invocation<Flags>): Promise<number | void>;
}

/** Checks that a command's `run` fits its table of flags, so that it can join a list of others. */
export function defineCommand<const Flags extends FlagTable>(command: Command<Flags>): Command {
  return command;
}

/** The commands that share a first word. They are loaded only when that word is used. */
export interface CommandGroup {
  summary: string;
  load(): Promise<{ commands: Command[] }>;
}
