// Core says in prose when a result has each of its forms, as in "for verbosity = 2". This file
// lists the phrases that it uses, and the arguments that each one asks for.

import type { Literal } from "./model.ts";

/** The values that a condition asks for, by the names of the arguments. */
export type ArgumentValues = Record<string, Literal>;

interface Phrase {
  /** Matches a whole condition. */
  pattern: RegExp;
  /** Takes what the pattern captured, in lower case. */
  read(...groups: string[]): ArgumentValues;
}

const PHRASES: readonly Phrase[] = [
  {
    pattern: /^for verbose = false and mempool_sequence = true$/i,
    read: () => ({ verbose: false, mempool_sequence: true }),
  },
  {
    pattern: /^for (\w+) ?= ?(true|false|0|[1-9]\d?)$/i,
    read: (name, value) => ({ [name]: JSON.parse(value) }),
  },
  {
    pattern:
      /^if (\w+) is (?:not set or )?(?:set to )?(true|false|0|[1-9]\d?)(?: or unspecified| and the proof \w+)?$/i,
    read: (name, value) => ({ [name]: JSON.parse(value) }),
  },
  {
    pattern: /^mode "(\w+)"$/i,
    read: (mode) => ({ mode }),
  },
  {
    pattern: /^when action=='(\w+)'.*$/i,
    read: (action) => ({ action }),
  },
  {
    pattern: /^if the proposal was (?:not )?accepted with mode=='(\w+)'$/i,
    read: (mode) => ({ mode }),
  },
  {
    // These conditions, and the empty one, name no argument.
    pattern:
      /^(?:otherwise|if the (?:utxo was not found|block was accepted)|for .* descriptors)?$/i,
    read: () => ({}),
  },
];

/** The arguments that `condition` asks for, or `undefined` if its phrase is unknown. */
export function readCondition(condition: string): ArgumentValues | undefined {
  for (const { pattern, read } of PHRASES) {
    const match = pattern.exec(condition);
    if (match === null) continue;
    const groups = match.slice(1).map((group) => group.toLowerCase());
    return read(...groups);
  }
  return undefined;
}
