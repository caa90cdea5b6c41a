// How flags and arguments are written in help and in completions.

import type { Argument, Command, Flag, FlagTable } from "./command.ts";
import { CORE_CONNECTION_FLAGS, OWN_CONNECTION_FLAGS, takesValue } from "./flags.ts";

/** One flag as a user sees it. */
export interface FlagUsage {
  /** The flag as far as it can be completed: `--count`, or `-datadir=`. */
  word: string;
  /** The flag as help shows it: `--count <n>`, or `-datadir=<dir>`. */
  usage: string;
  /** Whether the next word of the command line is its value. */
  takesNextWord: boolean;
  help: string;
}

/** A flag of ours, which has two dashes and a space before its value. */
export function ownFlagUsage(name: string, flag: Flag): FlagUsage {
  const dashedName = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  const word = flag.kind === "negation" ? `--no-${dashedName}` : `--${dashedName}`;
  const usage = takesValue(flag) ? `${word} <${flag.placeholder}>` : word;
  return { word, usage, takesNextWord: takesValue(flag), help: flag.help };
}

/** A flag of bitcoin-cli, which has one dash and `=` before its value. */
function coreFlagUsage(name: string, flag: Flag): FlagUsage {
  const word = takesValue(flag) ? `-${name}=` : `-${name}`;
  const usage = takesValue(flag) ? `${word}<${flag.placeholder}>` : word;
  return { word, usage, takesNextWord: false, help: flag.help };
}

function ownFlagUsages(table: FlagTable): FlagUsage[] {
  return Object.entries(table).map(([name, flag]) => ownFlagUsage(name, flag));
}

/** The flags of a table in bitcoin-cli's style. */
export function coreFlagUsages(table: FlagTable): FlagUsage[] {
  return Object.entries(table).map(([name, flag]) => coreFlagUsage(name, flag));
}

/** The flags that every command that connects takes. */
export function connectionFlagUsages(): FlagUsage[] {
  return [...coreFlagUsages(CORE_CONNECTION_FLAGS), ...ownFlagUsages(OWN_CONNECTION_FLAGS)];
}

/** Every flag that a command takes. */
export function allFlagUsages({ flags = {}, coreFlags = {}, connects }: Command): FlagUsage[] {
  const connection = connects ? connectionFlagUsages() : [];
  return [...ownFlagUsages(flags), ...coreFlagUsages(coreFlags), ...connection];
}

/** An argument as `<required>` or `[optional]`, with `...` if it repeats. */
export function argumentUsage({ name, optional, repeats }: Argument): string {
  const text = repeats ? `${name}...` : name;
  return optional ? `[${text}]` : `<${text}>`;
}
